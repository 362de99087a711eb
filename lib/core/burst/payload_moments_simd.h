// SPDX-License-Identifier: GPL-3.0-or-later
// What one subcarrier's payload says of its channel: one step of
// expectation-maximization.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>

namespace gr::intforce::core::simd {

/*!
 * Each vector x is taken to be one of 16 points: a corner, plus any sum of the two edges
 * and i times them. Complex numbers are pairs of floats.
 */
struct payload_cell {
    int n_rx;
    size_t count; //!< vectors; 16 more must be readable
    const float* y[8];
    float weights[8];     //!< these whiten y
    float H[8][2][2];     //!< whitened
    float edges[2][2][2]; //!< by edge, then stream
    float shift;          //!< the rails of the corner at A s = 0
    float reach;          //!< of the constellation, on each rail

    //! gain * rows + offsets estimates A s, and the corner lies below that. Null leaves
    //! it at 0, where the cell holds all of 4-QAM.
    const float* rows[2];
    float gain, offsets[2][2];
};

struct payload_moments {
    //! Adds up the means of conj(x_i) x_j in gram[j][i], and of conj(x_i) y_r in
    //! evidence[r][i].
    void (*sum)(const payload_cell& cell, float* gram, float* evidence);
};

} // namespace gr::intforce::core::simd
