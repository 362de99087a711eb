// SPDX-License-Identifier: GPL-3.0-or-later
#include "lane_designs.h"

#include "candidates.h"
#include "lattice/strong_reduction.h"

namespace gr::intforce::core {
namespace {

template <class Basis>
void read_noise_matrix(lane_designs::view planes, const simd::plane_map& map, Basis& M)
{
    for (int i = 0; i < M.size(); ++i) {
        M.norm[i] = planes[map.norm + i];
        for (int j = 0; j < i; ++j)
            M.mu[i][j] = planes.entry(map.mu, map.below(i, j));
    }
}

} // namespace

lane_designs::lane_designs(antennas size, method m)
    : d_size(size),
      d_row(describe(m)),
      d_map(size.n_tx, size.n_rx),
      d_capacity(std::min(simd::max_block,
                          room / d_map.total / simd::tile_width * simd::tile_width)),
      d_kernels(simd::active<simd::filter_kernels>()),
      d_lanes{ size.n_tx, size.n_rx, 0, d_tiles }
{
}

channel_set
lane_designs::whiten(const simd::channel_source& source, size_t first, size_t end)
{
    d_lost = 0;
    d_lanes.count = std::min(end - first, d_capacity);
    return simd::active<simd::whitening_kernels>().load(d_lanes,
                                                        from_channel(source, first));
}

channel_set
lane_designs::load(const simd::channel_source& source, size_t first, size_t end)
{
    const channel_set damaged = whiten(source, first, end);
    d_kernels.factor(d_lanes, d_row.filter == filter_kind::zero_forcing);
    return damaged;
}

channel_set lane_designs::singular() const { return d_kernels.singular(d_lanes); }

/*!
 * The paper's combined solution (section IV-D): the least noisy independent rows from
 * Algorithms 1, 2 and 3. The other methods leave some out, or search harder than CLLL.
 * Two streams come here only with a `radius`, and otherwise go to choice_of_A_simd.cc.
 */
template <class Lattice>
void lane_designs::choose_one(size_t k,
                              const design_options& options,
                              search_budget& budget)
{
    const view planes = at(k);
    Lattice basis(d_size.n_tx);
    const int n = basis.size();
    budget.begin_search();
    budget.pass_time(16 * n * n);
    read_noise_matrix(planes, d_map, basis);
    if (d_row.search == row_search::hkz)
        reduce_hkz(basis, budget);
    else if (d_row.search == row_search::minkowski)
        reduce_minkowski(basis, budget);
    else if (d_row.search == row_search::clll)
        basis.lll(
            options.delta); // Algorithm 1: CLLL on the lattice whose Gram matrix is M

    // The lattice slicer needs a basis. Cancellation leaves the noise of g_k, and HKZ
    // makes the largest of those the least (Ordentlich, Erez and Nazer, 2013).
    if (d_row.slicer != slicer_kind::modulo) {
        for (int i = 0; i < n * n; ++i)
            planes.put(d_map.A, i, basis.U[i / n][i % n]);
        return;
    }
    noise_metric M(n);
    read_noise_matrix(planes, d_map, M);
    candidates pool(M);
    if (d_row.search == row_search::exhaustive)
        offer_best(M, options.radius, budget, pool);
    else if (d_row.search != row_search::none)
        for (int i = 0; i < n; ++i)
            pool.offer(basis.U[i]);
    if (d_row.joint) {
        cd H[max_entries];
        for (int i = 0; i < n * d_size.n_rx; ++i)
            H[i] = planes.entry(d_map.H, i);
        algorithm_2(d_size, H, options.delta, pool);
    }
    if (d_row.singular_vectors)
        algorithm_3(M, pool);
    cd A[max_entries];
    pool.choose(A);
    set_A(k, A, n);
}

void lane_designs::choose(const design_options& options,
                          search_budget& budget,
                          channel_set wanted)
{
    const int n = d_size.n_tx;
    const bool searches = d_row.search != row_search::none;
    if (!searches && !d_row.joint && !d_row.singular_vectors)
        return; // A = I
    const simd::choice_kernels& kernels = simd::active<simd::choice_kernels>();
    if (d_row.slicer == slicer_kind::lattice && n == 2)
        return kernels.reduce(d_lanes, options.delta);
    if (n == 2 && !(options.radius > 0))
        return kernels.choose_pairs(d_lanes,
                                    pair_delta(options),
                                    { searches, d_row.joint, d_row.singular_vectors });

    for (size_t k = 0; k < count(); ++k) {
        if (!(wanted >> k & 1))
            continue;
        if (n == 4)
            choose_one<lattice<4, true>>(k, options, budget);
        else
            choose_one<lattice<max_antennas>>(k, options, budget);
    }
}

channel_set lane_designs::take(const cf* offered,
                               const design_options& options,
                               search_budget& budget)
{
    if (!offered || !is_integer_forcing(d_row.id)) {
        choose(options, budget);
        return 0;
    }
    channel_set invalid = 0;
    with_size(d_size.n_tx, d_size.n_tx, [&](auto n, auto) {
        bool valid = false;
        for (size_t k = 0; k < count(); ++k) {
            if (k == 0 || !repeats(offered + k * n * n, n)) {
                uninitialized<cd[max_entries]> A;
                std::copy_n(offered + k * n * n, n * n, A.value);
                valid = is_valid_combination(A.value, n);
            }
            invalid |= channel_set(!valid) << k;
        }
        if (!options.stands_in)
            d_lost = invalid;
        else if (invalid)
            choose(options, budget, invalid);
        for (size_t k = 0; k < count(); ++k)
            if (!(invalid >> k & 1))
                set_A(k, offered + k * n * n, n);
    });
    return invalid;
}

void lane_designs::complete(bool for_decoder)
{
    if (d_row.filter == filter_kind::projection)
        return d_kernels.project(d_lanes);

    // Each kernel leaves its own kind of noise.
    const bool successive = d_row.slicer == slicer_kind::successive;
    const bool plain =
        d_row.slicer == slicer_kind::bounded || d_row.slicer == slicer_kind::unbiased;
    d_coupled = successive || (for_decoder && !plain);
    if (d_coupled && !successive)
        d_kernels.cancel(d_lanes);
    d_kernels.filter(d_lanes);
    if (successive)
        d_kernels.cancel(d_lanes);

    // As for a channel of zeros: with A = I and B = 0, the rows' error is the signal.
    for (channel_set lost = d_lost; lost; lost &= lost - 1) {
        const view planes = at(__builtin_ctzll(lost));
        for (int p = d_map.coupling; p < d_map.A; ++p)
            planes[p] = p >= d_map.noise;
        for (int p = d_map.B; p < d_map.total; ++p)
            planes[p] = 0;
    }
}

filter_design<float> guessing_receiver(antennas size,
                                       const simd::channel_source& source,
                                       search_budget& budget)
{
    lane_designs block(size, method::lr_mmse);
    block.load(source, 0, 1);
    block.choose({ method::lr_mmse }, budget);
    block.complete();
    return block.read<float>(0);
}

} // namespace gr::intforce::core
