// SPDX-License-Identifier: GPL-3.0-or-later
#include "runs.h"

#include "lane_designs.h"

namespace gr::intforce::core {
namespace {

spoilt_counts count_spoilt(channel_set damaged, channel_set singular)
{
    return { count_of(damaged), count_of(singular & ~damaged) };
}

//! Makes zero each vector of the n rows that holds NaN or infinity.
void clear_not_finite(int n, cf* const* rows, size_t count)
{
    for (size_t t = 0; t < count; ++t)
        if (!std::all_of(rows, rows + n, [&](cf* row) { return is_finite(row[t]); }))
            for (int i = 0; i < n; ++i)
                rows[i][t] = 0;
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
                         simd::intervals run,
                         const spaced_rows<const cf>& in,
                         const simd::channel_source& channels,
                         const cf* given_A,
                         filtered_output out,
                         size_t rule_step,
                         search_budget& budget)
{
    spoilt_counts spoilt;
    lane_designs block(size, options.method);
    const int n = size.n_tx;
    for (size_t first = 0; first < run.count; first += block.capacity()) {
        channel_set damaged = block.load(channels, first, run.count);
        const channel_set singular = block.singular();
        prefetch(out.A + first * n * n, block.count() * n * n);
        prefetch(out.rules + first * rule_step, block.count() * rule_step);
        float B[simd::max_block * 2 * max_entries], energies[simd::max_block];
        damaged |=
            block.take(given_A ? given_A + first * n * n : nullptr, options, budget);
        block.complete(true);
        with_size(n, size.n_rx, [&](auto n, auto n_rx) {
            for (size_t k = 0; k < block.count(); ++k) {
                float* const rule = out.rules + (first + k) * rule_step;
                block.read(k,
                           floats(out.A + (first + k) * n * n),
                           B + k * 2 * n * n_rx,
                           rule,
                           n,
                           n_rx);
                std::fill(rule + rule_length(n), rule + rule_step, 0.0f);
            }
        });
        multiply(B,
                 n,
                 size.n_rx,
                 in.at(size.n_rx, first).data(),
                 in.step,
                 { run.length, block.count(), run.step },
                 advance(out.rows, n, first * run.step).data(),
                 energies);
        for (size_t k = 0; k < block.count(); ++k) {
            if (energies[k] > 0 && std::isfinite(energies[k]))
                continue;
            clear_not_finite(
                n, advance(out.rows, n, (first + k) * run.step).data(), run.length);
            damaged |= channel_set(1) << k;
        }
        spoilt += count_spoilt(damaged, singular);
    }
    return spoilt;
}

} // namespace gr::intforce::core
