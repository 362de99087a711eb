// SPDX-License-Identifier: GPL-3.0-or-later
#include "stages.h"

namespace gr::intforce::core {
namespace {

interval_run run_of(const frame& format, size_t count)
{
    return { format.n_tx(),
             format.precoding().uses,
             format.symbols(),
             count,
             rule_length(format.streams()) };
}

} // namespace

spoilt_counts filter_intervals(plain_link& link,
                               size_t first,
                               const interval_run& run,
                               const design_options& options,
                               const cf* const* in,
                               const cf* given_A,
                               filtered_output out,
                               search_budget& budget)
{
    if (link.is_direct())
        return filter_run(link.size(),
                          options,
                          run.length,
                          run.count,
                          in,
                          link.channels(first),
                          given_A,
                          out,
                          budget);

    const int entries = run.streams() * run.streams();
    spoilt_counts spoilt;
    for (size_t k = 0; k < run.count; ++k) {
        const auto y = link.samples(first + k, in, k * run.length, run.length);
        const auto rows = run.rows(out.rows, k);
        const filtered_output to = run.only(out, k, rows);
        spoilt += filter_run(link.size(),
                             options,
                             run.vectors(),
                             1,
                             y.data(),
                             link.channels(first + k),
                             given_A ? given_A + k * entries : nullptr,
                             to,
                             budget);
        std::fill(to.rules + rule_length(run.streams()), to.rules + run.rule_step, 0.0f);
    }
    return spoilt;
}

void slice_intervals(const qam& constellation,
                     const interval_run& run,
                     filtered_input in,
                     uint8_t* const* residues,
                     search_budget& budget)
{
    if (run.uses == 1)
        return slice_stream(
            constellation, run.n_tx, run.length, run.count, in, residues, budget);
    for (size_t k = 0; k < run.count; ++k)
        slice_stream(constellation,
                     run.streams(),
                     run.vectors(),
                     1,
                     run.only(in, k, run.rows(in.rows, k)),
                     run.rows(residues, k).data(),
                     budget);
}

size_t solve_intervals(const qam& constellation,
                       const interval_run& run,
                       const uint8_t* const* residues,
                       const cf* A,
                       uint8_t* const* labels)
{
    const int n = run.streams();
    if (run.uses == 1)
        return solve_stream(constellation, n, run.length, run.count, residues, A, labels);
    size_t invalid = 0;
    for (size_t k = 0; k < run.count; ++k)
        invalid += solve_stream(constellation,
                                n,
                                run.vectors(),
                                1,
                                run.rows(residues, k).data(),
                                A + k * n * n,
                                run.rows(labels, k).data());
    return invalid;
}

size_t solve_stream(frame& format,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* data)
{
    const interval_run run = run_of(format, count);
    return for_each_inverse(
        run.streams(), count, A, [&](size_t k, const modular_inverse& inverse) {
            format.from_residues(
                inverse, run.rows(residues, k).data(), data + k * format.n_bytes());
        });
}

void decode_stream(
    frame& format, size_t count, filtered_input in, uint8_t* data, search_budget& budget)
{
    const interval_run run = run_of(format, count);
    filter_design receiver;
    for (size_t k = 0; k < count; ++k) {
        read_receiver(run.streams(), in, k, receiver);
        format.from_rows(
            receiver, run.rows(in.rows, k).data(), budget, data + k * format.n_bytes());
    }
}

} // namespace gr::intforce::core
