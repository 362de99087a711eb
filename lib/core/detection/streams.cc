// SPDX-License-Identifier: GPL-3.0-or-later
// The stages that take a stream of channels: the choice of A and the filter.
#include "common_combination.h"
#include "lane_designs.h"
#include "rows.h"
#include "runs.h"

namespace gr::intforce::core {
namespace {

spoilt_counts count_spoilt(channel_set damaged, channel_set singular)
{
    return { count_of(damaged), count_of(singular & ~damaged) };
}

} // namespace

spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget)
{
    spoilt_counts spoilt;
    lane_designs block(size, options.method);
    for (size_t first = 0; first < count; first += block.capacity()) {
        const channel_set damaged = block.load(source_of(size, channels), first, count);
        spoilt += count_spoilt(damaged, block.singular());
        block.choose(options, budget);
        with_size(size.n_tx, size.n_rx, [&](auto n, auto) {
            for (size_t k = 0; k < block.count(); ++k)
                block.read_A(k, A + (first + k) * n * n, n);
        });
    }
    return spoilt;
}

spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         size_t payload,
                         size_t count,
                         const cf* const* in,
                         channel_stream channels,
                         const cf* given_A,
                         bool common_A,
                         filtered_output out,
                         search_budget& budget)
{
    spoilt_counts spoilt;
    lane_designs block(size, options.method);
    const int n = size.n_tx;
    for (size_t first = 0; first < count; first += block.capacity()) {
        channel_set damaged = block.load(source_of(size, channels), first, count);
        float B[simd::max_block * 2 * max_entries], energies[simd::max_block];
        if (common_A) {
            cf A[max_entries];
            mean_channel(block).choose(options, budget, A);
            block.share_A(A);
        } else
            damaged |=
                block.take(given_A ? given_A + first * n * n : nullptr, options, budget);
        block.complete(true);
        with_size(n, size.n_rx, [&](auto n, auto n_rx) {
            for (size_t k = 0; k < block.count(); ++k)
                block.write(k,
                            out.A + (first + k) * n * n,
                            out.rules + (first + k) * rule_length(n),
                            B + k * 2 * n * n_rx,
                            n,
                            n_rx);
        });
        multiply(B,
                 n,
                 size.n_rx,
                 advance(in, size.n_rx, first * payload).data(),
                 { payload, block.count() },
                 advance(out.rows, n, first * payload).data(),
                 energies);
        for (size_t k = 0; k < block.count(); ++k) {
            if (energies[k] > 0 && std::isfinite(energies[k]))
                continue;
            check_rows(energies[k],
                       n,
                       advance(out.rows, n, (first + k) * payload).data(),
                       payload);
            damaged |= channel_set(1) << k;
        }
        spoilt += count_spoilt(damaged, block.singular());
    }
    return spoilt;
}

} // namespace gr::intforce::core
