// SPDX-License-Identifier: GPL-3.0-or-later
// The choice of A and B for a channel.
#pragma once

#include "budget.h"
#include "lattice/lattice.h"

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

//! How the rows of B y become decisions on A s. The rule stream carries these numbers.
enum class slicer_kind {
    modulo = 0,     //!< round, and reduce modulo the levels
    successive = 1, //!< the same, less the noise of earlier rows times `coupling`
    bounded = 2,    //!< the nearest constellation point
    unbiased = 3,   //!< the same, after undoing the MMSE filter's shrinkage
    lattice = 4,    //!< round, invert A over the integers, and clip to the constellation
    ml = 5,         //!< the nearest A x, given B y = coupling A x + white noise
};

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

//! A receiver for one interval. Matrices are packed, so A[i * n_tx + j] and B[i * n_rx +
//! j].
struct filter_design {
    cd A[max_entries];
    cd B[max_entries];

    /*!
     * For `ml`, the triangular channel. For the methods that choose an A, the part below
     * the diagonal of the L in A M A^H = L D L^H, whose own diagonal is 1.
     */
    cd coupling[max_entries];

    //! The effective noise power of each row; for `successive`, that in D.
    double noise[max_antennas] = {};
    slicer_kind slicer = slicer_kind::modulo;
};

/*!
 * One interval's channel: H is n_rx by n_tx, and noise_rms holds the square root of each
 * antenna's noise variance. An antenna's SNR counts as at most 120 dB, which is where
 * single-precision samples end, so zero noise is allowed.
 */
struct channel {
    cd H[max_entries];
    double noise_rms[max_antennas] = {};

    //! Copies the values. If any is not finite, takes a zero channel instead and returns
    //! false.
    template <class Complex, class Real>
    bool assign(antennas size, const Complex* matrix, const Real* rms)
    {
        double zero = 0; // a finite number minus itself
        for (int i = 0; i < size.n_rx * size.n_tx; ++i) {
            H[i] = matrix[i];
            zero += (H[i].real() - H[i].real()) + (H[i].imag() - H[i].imag());
        }
        for (int r = 0; r < size.n_rx; ++r) {
            noise_rms[r] = std::abs(rms[r]);
            zero += noise_rms[r] - noise_rms[r];
        }
        if (zero != 0)
            *this = channel();
        return zero == 0;
    }
};

//! A channel scaled to unit noise on each antenna, for the work outside lane_designs.
struct whitened_channel : antennas {
    whitened_channel(antennas size, const channel& link);
    double energy() const { return squared_length(H, n_rx * n_tx); }

    cd H[max_entries];
    double weight[max_antennas];
};

/*!
 * Chooses A and B. The result is finite and A is invertible modulo 2 at any rank; a zero
 * channel gives B = 0.
 */
void design(antennas size,
            const channel& link,
            const design_options& options,
            search_budget& budget,
            filter_design& result);

//! Whether A holds Gaussian integers below 2^24 and is invertible modulo 2.
bool is_valid_combination(const cd* A, int n);

} // namespace gr::intforce::core
