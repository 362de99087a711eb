// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers and the solver.
//
// Samples are passed as one pointer for each antenna or row. No output may overlap an
// input, and nothing here allocates or throws, whatever the samples hold.
#pragma once

#include "design.h"

namespace gr::intforce::core {

//! Intervals in n rows of B y, and where the decisions on them go, as residues (see qam).
struct slicer_job {
    const qam& constellation;
    int n;
    const cf* const* rows;
    simd::intervals run;
    uint8_t* const* residues;
};

//! The slicer that a rule names. A number that no method writes means `modulo`.
inline slicer_kind slicer_numbered(float number)
{
    const bool named = number >= 0 && number <= float(slicer_kind::ml);
    return named && int(number) == number ? slicer_kind(number) : slicer_kind::modulo;
}

//! Decides A s in each interval, as its items of the A and rule streams say.
void slice(const slicer_job& job,
           const cf* A,
           const float* rules,
           size_t rule_step,
           search_budget& budget);

//! Filters the `n_rx` rows of one interval, and decides s itself by `lr-mmse`.
void guess(const slicer_job& job, int n_rx, const filter_design<float>& receiver);

//! For each vector z of one interval, decides the point x with the least |z - R x|.
void slice_ml(const slicer_job& job, const float* R, search_budget& budget);

//! The inverse modulo 2^32, which for a unimodular A is the inverse itself. Returns false
//! if A has none modulo 2.
bool invert_modulo(const cd* A, int n, float* inverse);

//! Solves residues = A s modulo the levels in each interval, and writes the Gray labels
//! of s. Returns how many A had no inverse; their labels are zero.
size_t solve(const qam& constellation,
             int n,
             const cf* A,
             const uint8_t* const* residues,
             simd::intervals run,
             uint8_t* const* labels);

} // namespace gr::intforce::core
