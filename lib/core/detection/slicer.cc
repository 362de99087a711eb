// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers: from rows of B y to residues of A s.
#include "many_intervals.h"

namespace gr::intforce::core {
namespace {

void round_rows(const slicer_job& job,
                const cf* A,
                const float* rules,
                size_t rule_step,
                slicer_kind kind,
                const float* undo = nullptr)
{
    const auto& [constellation, n, rows, run, residues] = job;
    const float* from[max_antennas];
    for (int i = 0; i < n; ++i)
        from[i] = floats(rows[i]);
    simd::active().slice({ n,
                           constellation.levels,
                           float(constellation.step),
                           from,
                           floats(A),
                           rules,
                           rule_step,
                           residues },
                         run,
                         kind,
                         undo);
}

//! Each rule's R is a channel with noise of unit power.
void slice_ml_pairs(const slicer_job& job,
                    const float* rules,
                    size_t rule_step,
                    search_budget& budget)
{
    const auto& [constellation, n, rows, run, residues] = job;
    constexpr float unit[] = { 1, 1 };
    const simd::channel_source channels{ { rules + 1 + n, nullptr, rule_step },
                                         { unit, nullptr, 0 },
                                         false };
    search_pairs({ { n, n },
                   channels,
                   0,
                   run.count,
                   { advance(rows, n, 0), run.step },
                   run.length },
                 constellation,
                 simd::ml_result::residues,
                 { advance(residues, n, 0), run.step },
                 budget);
}

//! Decides s itself in one interval.
void lattice_decision(const slicer_job& job, const cf* A, const float* rule)
{
    float undo[2 * max_entries];
    uninitialized<cd[max_entries]> exact;
    std::copy_n(A, job.n * job.n, exact.value);
    invert_modulo(exact.value, job.n, undo);
    round_rows(job, A, rule, 0, slicer_kind::lattice, undo);
}

//! The lattice slicer finds s, but the solver expects A s.
void slice_lattice(const slicer_job& job, const cf* A, const float* rule)
{
    const int n = job.n;
    scratch_rows<uint8_t> symbols;
    in_pieces(job.run.length, [&](size_t start, size_t length) {
        const auto rows = advance(job.rows, n, start);
        const auto to = advance(job.residues, n, start);
        lattice_decision(
            { job.constellation, n, rows.data(), { length }, symbols }, A, rule);
        simd::active().combine(
            floats(A), n, job.constellation.bits, false, symbols, to.data(), { length });
    });
}

} // namespace

void guess(const slicer_job& job, int n_rx, const filter_design<float>& receiver)
{
    const int n = job.n;
    scratch_rows<cf> filtered;
    in_pieces(job.run.length, [&](size_t first, size_t length) {
        const auto to = advance(job.residues, n, first);
        multiply(receiver.filter(),
                 n,
                 n_rx,
                 advance(job.rows, n_rx, first).data(),
                 length,
                 filtered);
        lattice_decision({ job.constellation, n, filtered, { length }, to.data() },
                         receiver.combination(),
                         receiver.rule);
    });
}

void slice(const slicer_job& job,
           const cf* A,
           const float* rules,
           size_t rule_step,
           search_budget& budget)
{
    const auto& [constellation, n, all_rows, run, all_residues] = job;
    for (size_t k = 0, count; k < run.count;
         k += count, A += count * n * n, rules += count * rule_step) {
        const slicer_kind kind = slicer_numbered(rules[0]);
        // The kernels of the other kinds take all the intervals that follow alike.
        const bool alone =
            kind == slicer_kind::lattice || (kind == slicer_kind::ml && n != 2);
        for (count = 1;
             !alone && k + count < run.count && rules[count * rule_step] == rules[0];)
            ++count;
        const auto rows = advance(all_rows, n, k * run.step);
        const auto residues = advance(all_residues, n, k * run.step);
        const slicer_job some{ constellation,
                               n,
                               rows.data(),
                               { run.length, count, run.step },
                               residues.data() };
        if (kind == slicer_kind::lattice)
            slice_lattice(some, A, rules);
        else if (kind != slicer_kind::ml)
            round_rows(some, A, rules, rule_step, kind);
        else if (n == 2)
            slice_ml_pairs(some, rules, rule_step, budget);
        else
            slice_ml(some, rules + 1 + n, budget);
    }
}

} // namespace gr::intforce::core
