// SPDX-License-Identifier: GPL-3.0-or-later
// Exact maximum likelihood for two streams. Given one stream's point, the other's best is
// found by slicing, so it is enough to try each point of one.
//
// With AVX2 it is 7 times as fast as the sphere search at 4-QAM, and 5 times at 16-QAM.
#pragma once

#include "designs_simd.h"

namespace gr::intforce::core::simd {

/*!
 * For each stream x, with w the other one: the filters for two rows with unit noise,
 * where the rails of x and w are odd integers. The last index is the channel.
 *
 *     own   = own_gain x
 *     other = leak x + other_gain w
 */
struct ml_views {
    enum {
        own_gain,
        other_gain,
        leak,
        own_filter = 4,
        other_filter = 6,
        each_antenna = 4
    };

    alignas(64) float numbers[2][own_filter + 8 * each_antenna][max_block];

    //! What each antenna's samples must be multiplied by, unless the filters do that.
    alignas(64) double weights[8][max_block];
};

enum class ml_result { ratios, labels, residues };

//! `length` samples of `count` channels, and where each stream's results go.
struct ml_job {
    ml_result result;
    int bits, n_rx;
    size_t first, count, length; //!< `first` is the first channel's place in the views
    const float* y[8];
    size_t y_step; //!< floats from one channel to the next
    void* out[2];
    size_t out_step; //!< bytes from one channel to the next
};

struct pair_ml {
    //! From a block that is loaded. Decisions need only the view of stream 1.
    void (*prepare)(
        channel_block block, double step, bool soft, bool whitening, ml_views& views);

    //! Returns false if the samples may hold NaN or infinity.
    bool (*search)(const ml_views& views, const ml_job& job);
};

} // namespace gr::intforce::core::simd
