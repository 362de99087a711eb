// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval_runs.h"

namespace gr::intforce::core {

spoilt_counts filter_intervals(plain_link& link,
                               size_t first,
                               const interval_run& run,
                               const design_options& options,
                               const cf* const* in,
                               const cf* given_A,
                               filtered_output out,
                               search_budget& budget)
{
    // What must be copied on the way is taken in parts that stay in the cache.
    const size_t part =
        link.is_direct() ? run.count : std::clamp<size_t>(4096 / run.length, 1, 64);
    spoilt_counts spoilt;
    for (size_t start = 0; start < run.count; start += part) {
        const size_t count = std::min(part, run.count - start),
                     entry = start * run.streams() * run.streams();
        const channel_stream channels = link.channels(first + start, count);
        const auto y =
            link.samples(count,
                         advance(in, link.antennas_in(), start * run.length).data(),
                         run.length);
        spoilt += filter_run(link.size(),
                             options,
                             { run.vectors(), count, run.length },
                             { y, run.vectors() },
                             source_of(link.size(), channels),
                             given_A ? given_A + entry : nullptr,
                             { run.rows(out.rows, start).data(),
                               out.A + entry,
                               out.rules + start * run.rule_step },
                             run.rule_step,
                             budget);
    }
    return spoilt;
}

void slice_intervals(const qam& constellation,
                     const interval_run& run,
                     filtered_input in,
                     uint8_t* const* residues,
                     search_budget& budget)
{
    const auto rows = run.rows(in.rows, 0);
    const auto to = run.rows(residues, 0);
    slice({ constellation, run.streams(), rows.data(), run.shape(), to.data() },
          in.A,
          in.rules,
          run.rule_step,
          budget);
}

size_t solve_intervals(const qam& constellation,
                       const interval_run& run,
                       const uint8_t* const* residues,
                       const cf* A,
                       uint8_t* const* labels)
{
    return solve(constellation,
                 run.streams(),
                 A,
                 run.rows(residues, 0).data(),
                 run.shape(),
                 run.rows(labels, 0).data());
}

} // namespace gr::intforce::core
