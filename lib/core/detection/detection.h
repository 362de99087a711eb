// SPDX-License-Identifier: GPL-3.0-or-later
// Filter, slicer and solver for one interval, the three in a row, and maximum likelihood.
//
// Samples are passed as one pointer for each antenna or row. No output may overlap an
// input, and nothing here allocates or throws, whatever the samples hold.
#pragma once

#include "design.h"

namespace gr::intforce::core {

//! `count` vectors in n rows, and where the decisions on them go, as residues (see qam).
struct slicer_job {
    const qam& constellation;
    int n;
    const cf* const* rows;
    size_t count;
    uint8_t* const* residues;
};

//! Decides A s from the rows of B y.
void slice(const slicer_job& job, const filter_design& receiver, search_budget& budget);

//! The inverse of a matrix of Gaussian integers modulo 2^32, and so modulo every smaller
//! 2^k.
struct modular_inverse {
    //! `valid` is false, and the entries are zero, if A has no inverse modulo 2.
    modular_inverse(const cd* A, int n);

    uint32_t entries[max_entries][2]; //!< real and imaginary parts
    bool valid;
};

//! Solves residues = A s modulo the levels, and writes the Gray labels of s.
void solve(const qam& constellation,
           int n,
           const modular_inverse& inverse,
           const uint8_t* const* residues,
           size_t count,
           uint8_t* const* labels);

/*!
 * Filters, slices and solves Y (n_rx by count) into labels (n_tx by count). Returns false
 * if Y holds NaN or infinity.
 */
bool detect(antennas size,
            const qam& constellation,
            const filter_design& receiver,
            const cf* Y,
            size_t count,
            uint8_t* labels,
            search_budget& budget);

//! For each vector z of the rows, decides the constellation point x with the least |z - R
//! x|.
void slice_ml(const slicer_job& job, const cd* R, search_budget& budget);

//! Decides s itself by lattice-reduction-aided MMSE, in at most one piece (see rows.h).
void lattice_decision(const slicer_job& job, const filter_design& receiver);

} // namespace gr::intforce::core
