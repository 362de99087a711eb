// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval_runs.h"

#include "detection/lane_designs.h"
#include "detection/many_intervals.h"

namespace gr::intforce::core {
namespace {

//! Copies `count` pieces of `length` samples to places that are `spacing` apart.
void scatter(const cf* from, size_t count, size_t length, cf* to, size_t spacing)
{
    if (length == 2) // a precoded burst has thousands of these
        for (size_t k = 0; k < count; ++k)
            copy_samples(from + 2 * k, 2, to + k * spacing);
    else
        for (size_t k = 0; k < count; ++k)
            copy_samples(from + k * length, length, to + k * spacing);
}

//! Enough to fill the design's lanes, and few enough to stay in the cache.
size_t intervals_at_once(const interval_run& run)
{
    return std::clamp<size_t>(4096 / run.length, 1, simd::max_block);
}

} // namespace

bool is_one_block(const plain_link& link, const interval_run& run)
{
    return run.count <=
           std::min(intervals_at_once(run), lane_designs::capacity(link.size()));
}

spoilt_counts filter_intervals(plain_link& link,
                               size_t first,
                               const interval_run& run,
                               const design_options& options,
                               const cf* const* in,
                               const cf* given_A,
                               bool common_A,
                               filtered_output out,
                               search_budget& budget)
{
    if (link.is_direct())
        return filter_run(link.size(),
                          options,
                          run.length,
                          run.count,
                          in,
                          link.channels(first, run.count),
                          given_A,
                          common_A,
                          out,
                          budget);

    const int n = run.streams();
    const size_t step = intervals_at_once(run), vectors = run.vectors();
    thread_local std::vector<cf> filtered;
    thread_local std::vector<float> rules;
    filtered.resize(step * n * vectors);
    rules.resize(step * rule_length(n));
    const auto rows = rows_of(filtered.data(), n, step * vectors);
    spoilt_counts spoilt;
    for (size_t start = 0; start < run.count; start += step) {
        const size_t count = std::min(step, run.count - start), entry = start * n * n;
        const channel_stream channels = link.channels(first + start, count);
        const auto y =
            link.samples(count,
                         advance(in, link.antennas_in(), start * run.length).data(),
                         run.length);
        spoilt += filter_run(link.size(),
                             options,
                             vectors,
                             count,
                             y.data(),
                             channels,
                             given_A ? given_A + entry : nullptr,
                             common_A,
                             { rows.data(), out.A + entry, rules.data() },
                             budget);
        const auto to = run.rows(out.rows, start);
        for (int i = 0; i < n; ++i)
            scatter(rows[i], count, vectors, to[i], run.length);
        for (size_t k = 0; k < count; ++k) {
            float* const rule = out.rules + (start + k) * run.rule_step;
            std::fill(std::copy_n(&rules[k * rule_length(n)], rule_length(n), rule),
                      rule + run.rule_step,
                      0.0f);
        }
    }
    return spoilt;
}

void slice_intervals(const qam& constellation,
                     const interval_run& run,
                     filtered_input in,
                     uint8_t* const* residues,
                     search_budget& budget)
{
    const int n = run.streams();
    const size_t vectors = run.vectors();
    const auto is_ml_pair = [&](size_t k) {
        return n == 2 && k < run.count &&
               slicer_numbered(in.rules[k * run.rule_step]) == slicer_kind::ml;
    };
    for (size_t k = 0, end; k < run.count; k = end) {
        for (end = k; is_ml_pair(end);)
            ++end;
        if (end > k) { // each rule's R is a channel with noise of unit power
            constexpr float unit[] = { 1, 1 };
            const simd::strided R{ in.rules + 1 + n, nullptr, run.rule_step };
            const simd::channel_source channels{ R, { unit, nullptr, 0 }, false };
            search_pairs<uint8_t>({ { n, n },
                                    channels,
                                    k,
                                    end,
                                    { run.rows(in.rows, 0), run.length },
                                    vectors },
                                  constellation,
                                  simd::ml_result::residues,
                                  { run.rows(residues, 0), run.length },
                                  budget);
            continue;
        }
        const auto rows = run.rows(in.rows, k);
        const auto to = run.rows(residues, k);
        const slicer_job job{ constellation, n, rows.data(), vectors, to.data() };
        slice_by_rule(job, in.A + k * n * n, in.rules + k * run.rule_step, budget);
        ++end;
    }
}

size_t solve_intervals(const qam& constellation,
                       const interval_run& run,
                       const uint8_t* const* residues,
                       const cf* A,
                       uint8_t* const* labels)
{
    const int n = run.streams();
    uninitialized<cd[max_entries]> exact;
    size_t invalid = 0;
    for (size_t k = 0; k < run.count; ++k) {
        std::copy_n(A + k * n * n, n * n, exact.value);
        const modular_inverse inverse(exact.value, n);
        invalid += !inverse.valid;
        const auto from = run.rows(residues, k);
        const auto to = run.rows(labels, k);
        solve(constellation, n, inverse, from.data(), run.vectors(), to.data());
    }
    return invalid;
}

} // namespace gr::intforce::core
