// SPDX-License-Identifier: GPL-3.0-or-later
// The choice of A and B for a channel.
#pragma once

#include "budget.h"
#include "lattice/lattice.h"
#include "samples_simd.h"

#include <stdexcept>
#include <string>

namespace gr::intforce::core {

enum class method {
    clll_svd,
    clll,
    clll_joint,
    svd,
    hkz,
    minkowski,
    exhaustive,
    successive,
    identity,
    zf,
    mmse,
    lr_mmse,
    ml,
};

using simd::slicer_kind;

//! What B is: A M H^H, the same without the noise's part in M, or a projection for ML.
enum class filter_kind { mmse, zero_forcing, projection };

//! The search for short rows in the lattice with Gram matrix M.
enum class row_search { none, clll, hkz, minkowski, exhaustive };

struct method_row {
    method id;
    const char* name;
    filter_kind filter;
    slicer_kind slicer;
    row_search search = row_search::none;
    bool joint = false;            //!< adds the rows of the paper's Algorithm 2
    bool singular_vectors = false; //!< adds those of Algorithm 3
};

// clang-format off
inline constexpr method_row method_table[] = {
    { method::clll_svd,   "clll-svd",   filter_kind::mmse,         slicer_kind::modulo,     row_search::clll, true, true },
    { method::clll,       "clll",       filter_kind::mmse,         slicer_kind::modulo,     row_search::clll },
    { method::clll_joint, "clll-joint", filter_kind::mmse,         slicer_kind::modulo,     row_search::none, true, false },
    { method::svd,        "svd",        filter_kind::mmse,         slicer_kind::modulo,     row_search::none, false, true },
    { method::hkz,        "hkz",        filter_kind::mmse,         slicer_kind::modulo,     row_search::hkz },
    { method::minkowski,  "minkowski",  filter_kind::mmse,         slicer_kind::modulo,     row_search::minkowski },
    { method::exhaustive, "exhaustive", filter_kind::mmse,         slicer_kind::modulo,     row_search::exhaustive },
    { method::successive, "successive", filter_kind::mmse,         slicer_kind::successive, row_search::hkz },
    { method::identity,   "identity",   filter_kind::mmse,         slicer_kind::modulo },
    { method::zf,         "zf",         filter_kind::zero_forcing, slicer_kind::bounded },
    { method::mmse,       "mmse",       filter_kind::mmse,         slicer_kind::unbiased },
    { method::lr_mmse,    "lr-mmse",    filter_kind::mmse,         slicer_kind::lattice,    row_search::clll },
    { method::ml,         "ml",         filter_kind::projection,   slicer_kind::ml },
};
// clang-format on

//! Throws std::invalid_argument if the method has no row.
constexpr const method_row& describe(method m)
{
    for (const method_row& row : method_table)
        if (row.id == m)
            return row;
    throw std::invalid_argument("the method is not in the table of methods");
}

//! Throws std::invalid_argument, listing the names, if `name` is not one.
method parse_method(const std::string& name);

//! Whether the method works with any A that is invertible modulo 2.
constexpr bool is_integer_forcing(method m)
{
    const slicer_kind slicer = describe(m).slicer;
    return slicer == slicer_kind::modulo || slicer == slicer_kind::successive;
}

struct design_options {
    core::method method = method::clll_svd;
    double delta = 0.75;
    //! For `exhaustive`: the longest row of A allowed, or 0 for no bound.
    double radius = 0;
    //! Whether the method's own A stands in for an offered one that is not valid.
    //! Otherwise that interval is lost, with B = 0.
    bool stands_in = true;
};

/*!
 * Floats in a rule: the slicer, each row's effective noise, and an n by n coupling.
 *
 * For `ml` the coupling is the triangular channel. For the methods that choose an A, it
 * is the part below the diagonal of the L in A M A^H = L D L^H. The noise of `successive`
 * is that in D.
 */
constexpr size_t rule_length(int n) { return 1 + n + 2 * n * n; }

//! A receiver for one interval. Matrices are packed, and complex numbers are pairs.
template <class Real>
struct filter_design {
    using complex = std::complex<Real>;
    const complex* combination() const { return reinterpret_cast<const complex*>(A); }
    const complex* filter() const { return reinterpret_cast<const complex*>(B); }
    const complex* coupling(int n) const
    {
        return reinterpret_cast<const complex*>(rule + 1 + n);
    }

    Real A[2 * max_entries], B[2 * max_entries], rule[rule_length(max_antennas)];
};

//! One interval's channel: H is n_rx by n_tx, and noise_rms holds the square root of each
//! antenna's noise variance.
struct channel {
    cd H[max_entries];
    double noise_rms[max_antennas] = {};
};

//! Whether A holds Gaussian integers below 2^24 and is invertible modulo 2.
bool is_valid_combination(const cd* A, int n);

} // namespace gr::intforce::core
