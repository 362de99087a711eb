// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers, the solver, and all three stages in a row for one interval.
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

//! Decides s itself in one interval, by lattice-reduction-aided MMSE.
void lattice_decision(const slicer_job& job, const cf* A, const float* rule);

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

/*!
 * Filters, slices and solves Y (n_rx by count) into labels (n_tx by count). Returns false
 * if Y holds NaN or infinity.
 */
bool detect(antennas size,
            const qam& constellation,
            const filter_design<float>& receiver,
            const cf* Y,
            size_t count,
            uint8_t* labels,
            search_budget& budget);

} // namespace gr::intforce::core
