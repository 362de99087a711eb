// SPDX-License-Identifier: GPL-3.0-or-later
// Detection of two streams on two antennas, for the slicers that take one row at a time.
#pragma once

#include "designs_simd.h"

namespace gr::intforce::core::simd {

//! What the rows of B y are rounded to.
struct pair_slicer {
    int bits;
    double step;
    bool bounded, unbiased;
};

//! Receivers in single precision, by real and imaginary parts. The last index is the
//! channel.
struct pair_receivers {
    alignas(64) float B[8][max_block]; //!< scaled so that B y + offset is near A s
    alignas(64) float offset[4][max_block];
    alignas(64) uint32_t undo[8][max_block]; //!< A^-1, in the low four bits
};

//! Two rows of `length` samples for each channel, and where their Gray labels go.
struct pair_job {
    size_t first, count; //!< the channels' receivers
    const float* y;
    size_t length;
    uint8_t* labels;
    channel_set skipped = 0; //!< channels, from `first`, whose labels are not needed
};

struct pair_detection {
    //! The receivers of a block that holds A, B and the noise.
    void (*convert)(channel_block block, pair_slicer slicer, pair_receivers& to);

    /*!
     * Filter, slicer and solver in one pass. Returns false if the y of a channel that is
     * not skipped may hold NaN or infinity.
     */
    bool (*detect)(const pair_receivers& receivers,
                   pair_slicer slicer,
                   const pair_job& job);
};

struct pair_method {
    bool zero_forcing;
    double delta; //!< for CLLL, or 0 to leave A = I
};

struct pair_design {
    /*!
     * Designs up to max_block receivers in single precision, from variances in double.
     * Returns the channels that it leaves to lane_designs: those that need more digits or
     * more candidates than CLLL's rows, or have a value that is not finite.
     */
    channel_set (*design)(const channel_source& source,
                          size_t count,
                          pair_method method,
                          pair_slicer slicer,
                          pair_receivers& to);
};

} // namespace gr::intforce::core::simd
