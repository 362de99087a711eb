// SPDX-License-Identifier: GPL-3.0-or-later
#include "runs.h"

#include "common_combination.h"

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
    const float slicer = float(block.row().slicer);
    for (size_t first = 0; first < count; first += block.capacity()) {
        channel_set damaged = block.load(source_of(size, channels), first, count);
        const channel_set singular = block.singular();
        prefetch(out.A + first * n * n, block.count() * n * n);
        prefetch(out.rules + first * rule_length(n), block.count() * rule_length(n));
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
            for (size_t k = 0; k < block.count(); ++k) {
                float* const rule = out.rules + (first + k) * rule_length(n);
                float* const A = floats(out.A + (first + k) * n * n);
                float noise[max_antennas];
                block.read(k, A, B + k * 2 * n * n_rx, noise, rule + 1 + n, n, n_rx);
                rule[0] = slicer;
                for (int i = 0; i < n; ++i)
                    rule[1 + i] = std::min(noise[i], largest_noise);
            }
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
            clear_not_finite(
                n, advance(out.rows, n, (first + k) * payload).data(), payload);
            damaged |= channel_set(1) << k;
        }
        spoilt += count_spoilt(damaged, singular);
    }
    return spoilt;
}

void slice_by_rule(const slicer_job& job,
                   const cf* A,
                   const float* rule,
                   search_budget& budget)
{
    uninitialized<filter_design> room;
    filter_design& receiver = room.value;
    receiver.slicer = slicer_numbered(rule[0]);
    with_size(job.n, job.n, [&](auto n, auto) {
        const auto parts = [](cd* z) { return reinterpret_cast<double*>(z); };
        copy_sane(rule + 1, n, largest_noise, receiver.noise);
        copy_sane(rule + 1 + n, 2 * n * n, largest_coupling, parts(receiver.coupling));
        copy_sane(floats(A), 2 * n * n, largest_entry, parts(receiver.A));
    });
    slice(job, receiver, budget);
}

} // namespace gr::intforce::core
