// SPDX-License-Identifier: GPL-3.0-or-later
// Filter, slicer and solver for one interval, and the three in a row.
//
// Samples are passed as one pointer for each antenna or row. No output may overlap an
// input, and nothing here allocates or throws, whatever the samples hold.
#pragma once

#include "design.h"

namespace gr::intforce::core {

//! What the filter found in its output.
enum class sample_state { silent, good, not_finite };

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
 * if Y holds NaN or infinity. `Complex` is cf, or cd for samples of any scale.
 */
template <class Complex>
bool detect(antennas size,
            const qam& constellation,
            const filter_design& receiver,
            const Complex* Y,
            size_t count,
            uint8_t* labels,
            search_budget& budget);

} // namespace gr::intforce::core
