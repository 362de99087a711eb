// SPDX-License-Identifier: GPL-3.0-or-later
#include "candidates.h"
#include "lattice/strong_reduction.h"
#include "ml.h"

namespace gr::intforce::core {
namespace {

template <class Lattice>
void copy_transform(const Lattice& basis, cd* A)
{
    for (int i = 0; i < basis.size(); ++i)
        std::copy_n(basis.U[i], basis.size(), A + i * basis.size());
}

//! The choice of A for any integer-forcing method and size. Only Algorithm 2 reads
//! `link`.
[[gnu::noinline]] void choose_rows(const noise_metric& M,
                                   antennas size,
                                   const channel& link,
                                   const design_options& options,
                                   search_budget& budget,
                                   cd* A)
{
    const method_row& m = describe(options.method);
    budget.begin_search();
    budget.pass_time(16 * M.size() * M.size());
    candidates pool(M);
    if (m.search == row_search::exhaustive) {
        offer_best(M, options.radius, budget, pool);
    } else if (m.search != row_search::none) {
        lattice<max_antennas> basis(M);
        if (m.search == row_search::hkz)
            reduce_hkz(basis, budget);
        else if (m.search == row_search::minkowski)
            reduce_minkowski(basis, budget);
        else
            basis.lll(options.delta);
        // Cancellation leaves the noise of g_k, and HKZ makes the largest of those the
        // least (Ordentlich, Erez and Nazer, 2013), so its rows stay as they are.
        if (m.slicer == slicer_kind::successive)
            return copy_transform(basis, A);
        for (int i = 0; i < M.size(); ++i)
            pool.offer(basis.U[i]);
    }
    if (m.joint)
        offer_joint(whitened_channel<0>(size, link), options.delta, pool);
    if (m.singular_vectors)
        offer_singular_vectors(M, pool);
    pool.choose(A);
}

/*!
 * For two streams, a basis that is size-reduced with its shorter row first reaches the
 * successive minima, and no further candidate can improve on it. Writes it to A if CLLL
 * finds one.
 */
template <class Metric>
bool choose_pair(const Metric& M, const design_options& options, cd* A)
{
    const method_row& m = describe(options.method);
    if (m.search == row_search::none || options.radius > 0)
        return false;
    lattice<2, true> basis(M);
    basis.lll(m.search == row_search::clll ? options.delta : 1);
    if (basis.row_length(1) < basis.norm[0]) {
        basis.exchange(1);
        if (peak(basis.mu[1][0]) > 0.5)
            return false;
    }
    copy_transform(basis, A);
    return true;
}

//! What each row's noise says of the rows after it, and what is left of theirs.
[[gnu::noinline]] void prepare_cancellation(const noise_metric& M, filter_design& result)
{
    const int n = M.size();
    cd rows[max_entries];
    for (int i = 0; i < n; ++i)
        M.embed(result.A + i * n, rows + i * n);
    noise_metric noise(n);
    noise.orthogonalize(rows, n);
    for (int i = 0; i < n; ++i) {
        result.noise[i] = noise.norm[i];
        std::copy_n(noise.mu[i], n, result.coupling + i * n);
    }
}

//! Chooses A unless `budget` is null, then the rest. N is as for whitened_channel.
template <int N>
[[gnu::flatten]] void design_linear(antennas size,
                                    const channel& link,
                                    const design_options& options,
                                    search_budget* budget,
                                    filter_design& result)
{
    const method_row& m = describe(options.method);
    const whitened_channel<N> white(size, link);
    const factored_channel<N> factors(
        white, m.filter == filter_kind::zero_forcing ? white.vanishing_ridge() : 1);
    const int n = white.n_tx(), n_rx = white.n_rx();
    if (!is_integer_forcing(m.id)) {
        lattice<factors.capacity, N != 0> basis(factors.M);
        if (m.search == row_search::clll)
            basis.lll(options.delta);
        copy_transform(basis, result.A);
    } else if (budget && !(n == 2 && choose_pair(factors.M, options, result.A))) {
        choose_rows(noise_metric(factors.M), size, link, options, *budget, result.A);
    }
    for (int i = 0; i < n; ++i)
        result.noise[i] = factors.filter_row(result.A + i * n, n_rx, result.B + i * n_rx);
    result.slicer = m.slicer;
    if (m.slicer == slicer_kind::successive)
        prepare_cancellation(noise_metric(factors.M), result);
}

auto* design_linear_for(antennas size)
{
    const int square = size.n_tx == size.n_rx ? size.n_tx : 0;
    return square == 2   ? design_linear<2>
           : square == 4 ? design_linear<4>
                         : design_linear<0>;
}

} // namespace

void design(antennas size,
            const channel& link,
            const design_options& options,
            search_budget& budget,
            filter_design& result)
{
    if (describe(options.method).filter == filter_kind::projection)
        design_ml(size, link, result);
    else
        design_linear_for(size)(size, link, options, &budget, result);
}

void design_around(antennas size, const channel& link, method m, filter_design& result)
{
    design_linear_for(size)(size, link, { m }, nullptr, result);
}

void choose_common(antennas size,
                   const channel* links,
                   size_t count,
                   const design_options& options,
                   search_budget& budget,
                   cd* A)
{
    // Side by side, the channels' lattices form one whose Gram matrix is the sum of
    // theirs.
    const int n = size.n_tx;
    noise_metric sum(n);
    for (size_t k = 0; k < count; ++k) {
        const factored_channel<0> factors(whitened_channel<0>(size, links[k]), 1);
        cd rows[2 * max_entries];
        for (int i = 0; i < n; ++i) {
            cd unit[max_antennas];
            unit[i] = 1;
            sum.embed(unit, rows + i * 2 * n);
            factors.M.embed(unit, rows + i * 2 * n + n);
        }
        sum.orthogonalize(rows, 2 * n);
    }
    if (!(n == 2 && choose_pair(sum, options, A)))
        choose_rows(sum, size, links[count / 2], options, budget, A);
}

bool is_valid_combination(const cd* A, int n)
{
    for (int i = 0; i < n * n; ++i)
        if (nearest(A[i]) != A[i] || !(peak(A[i]) < 0x1p24))
            return false;
    parity_span span;
    for (int i = 0; i < n; ++i)
        if (!span.add(parity_bits(A + i * n, n)))
            return false;
    return true;
}

namespace {

template <int N>
bool is_singular_of(antennas size, const channel& link)
{
    const whitened_channel<N> white(size, link);
    const factored_channel<N> zero_forcing(white, white.vanishing_ridge());
    double trace = 0; // of (H^H H)^-1, which the weakest direction dominates
    for (int i = 0; i < white.n_tx(); ++i)
        trace += zero_forcing.M.row_length(i);
    return white.energy() == 0 || (trace > 1 && trace * white.energy() > 1e5);
}

} // namespace

bool is_singular(antennas size, const channel& link)
{
    return size.n_tx == 2 && size.n_rx == 2 ? is_singular_of<2>(size, link)
                                            : is_singular_of<0>(size, link);
}

} // namespace gr::intforce::core
