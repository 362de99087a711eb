// SPDX-License-Identifier: GPL-3.0-or-later
// Exact maximum likelihood for two streams. Given one stream's point, the other's best is
// found by slicing, so it is enough to try each point of one.
//
// With AVX2 it is 7 times as fast as the sphere search at 4-QAM, and 5 times at 16-QAM.
// Soft MMSE and integer forcing's list share its views of the channel, and its loop.
#pragma once

#include "designs_simd.h"

namespace gr::intforce::core::simd {

//! What integer forcing's list needs of a channel, in steps of the constellation.
struct list_view {
    enum {
        inverse = 0,  //!< of A
        coupling = 8, //!< how much of the first row's noise the second has
        middle = 10,  //!< of the values that each row of A s can take
        reach = 14,   //!< how far those go from the middle, in I and in Q
        bounds = 16, //!< of a level: as constants, they would cost GCC 12 its min and max
        filter = 18, //!< B, an antenna at a time
    };
};

/*!
 * For each stream x, with w the other one: the filters for two rows with unit noise,
 * where the rails of x and w are odd integers. The last index is the channel.
 *
 *     own   = own_gain x
 *     other = leak x + other_gain w
 *
 * For MMSE there is only `own`, and what is left of w is part of its noise.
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
    alignas(64) float list[list_view::filter + 8 * each_antenna][max_block];
};

enum class ml_result {
    labels,
    residues,
    ratios,      //!< over all vectors
    list_ratios, //!< over integer forcing's candidates
    mmse_ratios, //!< over each stream alone
};

//! `length` samples of `count` channels, and where each stream's results go.
struct ml_job {
    ml_result result;
    int bits, n_rx;
    size_t count, length;
    const float* y[8];
    size_t y_step; //!< floats from one channel to the next
    void* out[2];
    size_t out_step; //!< bytes from one channel to the next
};

struct pair_ml {
    //! From a block that is whitened, or for the list complete.
    void (*prepare)(channel_block block, double step, const ml_job& job, ml_views& views);

    //! Returns false if the samples may hold NaN or infinity.
    bool (*search)(const ml_views& views, const ml_job& job);
};

} // namespace gr::intforce::core::simd
