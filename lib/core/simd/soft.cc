// SPDX-License-Identifier: GPL-3.0-or-later
// Soft values for the decoder.
#include "decoding.h"
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

template <int Width>
struct parity_body {
    static void run(size_t count,
                    const float* in,
                    const float* weights,
                    int64_t low,
                    int64_t high,
                    float* soft)
    {
        using V = vec<float, Width>;
        const float low_even = (low + 1) & ~1, high_even = high & ~1;
        const float low_odd = low | 1, high_odd = (high - 1) | 1;
        const auto nearest_even = [](V x) { return (x + 2 * rounding) - 2 * rounding; };
        cover<Width>(count, [&](size_t p) {
            const V x = load<V>(in + p);
            const V even = clamp(nearest_even(x), low_even, high_even);
            const V odd = clamp(nearest_even(x - 1) + 1, low_odd, high_odd);
            store(soft + p,
                  (even - odd) * ((x - even) + (x - odd)) * load<V>(weights + p));
        });
    }
};

void soft_parity(const float* in,
                 const float* weights,
                 int64_t low,
                 int64_t high,
                 float* soft,
                 size_t count)
{
    widest<vector_bytes / 4, parity_body>(count, in, weights, low, high, soft);
}

void quantize(const float* __restrict soft, int16_t* __restrict out, size_t count)
{
    constexpr int width = vector_bytes / 4;
    using V = vec<float, width>;
    const auto size = [](auto x) {
        x = x < 0 ? -x : x;
        return x < 1e30f ? x : 0;
    };
    V sums{};
    size_t p = 0;
    for (; p + width <= count; p += width)
        sums += size(load<V>(soft + p));
    float total = sum_of_lanes(sums);
    for (; p < count; ++p)
        total += size(soft[p]);

    constexpr float limit = soft_limit;
    const float scale = total > 0 ? clamp(limit / 4 * count / total, 0, 1e38f) : 1;
    for (p = 0; p < count; ++p) {
        const float x =
            clamp(soft[p] == soft[p] ? soft[p] * scale : 0, -limit, limit) + rounding;
        out[p] = int16_t(load<uint32_t>(&x));
    }
}

} // namespace

template <>
const decoding_kernels& table()
{
    static const decoding_kernels all{ soft_parity, quantize, viterbi };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
