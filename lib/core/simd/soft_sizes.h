// SPDX-License-Identifier: GPL-3.0-or-later
// The scale of soft values, for the decoders that round them to integers.
#pragma once

#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

//! The sum of the finite sizes.
inline float total_size(const float* soft, size_t count)
{
    constexpr int width = vector_bytes / 4, together = 4;
    using V = vec<float, width>;
    const auto size = [](V x) {
        const auto bits = vec<int32_t, width>(x) & 0x7FFFFFFF;
        return V(bits & (bits < 0x7F800000));
    };
    V sums[together] = {};
    size_t p = 0;
    for (; p + together * width <= count; p += together * width)
        for (int i = 0; i < together; ++i)
            sums[i] += size(load<V>(soft + p + i * width));
    for (; p + width <= count; p += width)
        sums[0] += size(load<V>(soft + p));
    float total = sum_of_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (; p < count; ++p)
        total += size(soft[p] - V{})[0];
    return total;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
