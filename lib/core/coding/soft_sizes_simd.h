// SPDX-License-Identifier: GPL-3.0-or-later
// The scale of soft values, for the decoders that round them to integers.
#pragma once

#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

//! The sum of the finite sizes, in the same order on every instruction set.
inline float total_size(const float* soft, size_t count)
{
    constexpr int width = vector_bytes / 4, span = 16, together = span / width;
    using V = vec<float, width>;
    const auto size = [](V x) {
        const auto bits = vec<int32_t, width>(x) & 0x7FFFFFFF;
        return V(bits & (bits < 0x7F800000));
    };
    V sums[together] = {};
    size_t p = 0;
    for (; p + span <= count; p += span)
        for (int i = 0; i < together; ++i)
            sums[i] += size(load<V>(soft + p + i * width));
    for (int half = together / 2; half > 0; half /= 2)
        for (int i = 0; i < half; ++i)
            sums[i] += sums[i + half];
    float total = sum_of_lanes(sums[0]);
    for (; p < count; ++p)
        total += size(soft[p] - V{})[0];
    return total;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
