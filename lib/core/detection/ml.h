// SPDX-License-Identifier: GPL-3.0-or-later
// Exact maximum-likelihood detection, and the lattice decision that it starts from.
#pragma once

#include "design.h"

namespace gr::intforce::core {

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
