// SPDX-License-Identifier: GPL-3.0-or-later
// Filter, slicer and solver for one interval, the three in a row, and maximum likelihood.
//
// Samples are passed as one pointer for each antenna or row. No output may overlap an
// input, and nothing here allocates or throws, whatever the samples hold.
#pragma once

#include "design.h"

namespace gr::intforce::core {

//! Decides A s from the rows of B y, as residues (see qam).
void slice(const qam& constellation,
           int n,
           const filter_design& receiver,
           const cf* const* rows,
           size_t count,
           uint8_t* const* residues,
           search_budget& budget);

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

/*!
 * A orders the streams, and B projects onto the channel's columns, so that B y = R A x
 * plus white noise of unit power. R is upper triangular and goes in `coupling`.
 */
void design_ml(antennas size, const channel& link, filter_design& result);

//! For each vector z of `rows`, the residues of the constellation point x with the least
//! |z - R x|.
void slice_ml(const qam& constellation,
              int n,
              const cd* R,
              const cf* const* rows,
              size_t count,
              uint8_t* const* residues,
              search_budget& budget);

//! The residues of s by lattice-reduction-aided MMSE, for at most one piece (see rows.h).
void lattice_decision(const qam& constellation,
                      int n,
                      const filter_design& receiver,
                      const cf* const* rows,
                      size_t count,
                      uint8_t* const* symbols);

} // namespace gr::intforce::core
