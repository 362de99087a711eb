// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops from samples to the likelihood ratios of a Gray label's bits.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>

namespace gr::intforce::core::simd {

struct soft_bit_kernels {
    /*!
     * Takes `count` samples of gain x plus noise of unit power, where the rails of x are
     * odd integers. Writes 2 * bits ratios for each, highest label bit first. A ratio
     * that would not be finite is 0.
     */
    void (*demap)(
        const float* samples, float gain, int bits, size_t count, float* ratios);
};

} // namespace gr::intforce::core::simd
