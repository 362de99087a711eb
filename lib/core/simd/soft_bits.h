// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops from filtered samples to the likelihood ratios of a Gray label's bits.
#pragma once

#include "dispatch.h"

#include <cstddef>

namespace gr::intforce::core::simd {

/*!
 * Two rows with unit noise, where the rails of x and w are the odd integers up to the
 * constellation's edge:
 *
 *     own   = own_gain x
 *     other = (leak_re + i leak_im) x + other_gain w
 */
struct triangular_rows {
    const float* own;
    const float* other; //!< or null, if there is no w
    float own_gain, leak_re, leak_im, other_gain;
};

struct soft_bit_kernels {
    /*!
     * Writes 2 * bits ratios for each of `count` samples of x, highest label bit first. A
     * ratio that would not be finite is 0.
     */
    void (*demap)(const triangular_rows& rows, int bits, size_t count, float* ratios);
};

} // namespace gr::intforce::core::simd
