// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi decoder's input, and the step from sums of rails to the rails.
#include "decoding_simd.h"
#include "soft_sizes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! Without a branch on the entries of M, which no processor could predict.
template <int Width>
struct mixing_body {
    static void
    run(size_t count, const uint8_t* M, int n, const uint8_t* in, uint8_t* out)
    {
        using V = vec<uint8_t, Width>;
        for (int i = 0; i < n; ++i)
            cover<Width>(count, [&](size_t p) {
                V sum{};
                for (int j = 0; j < n; ++j)
                    sum ^= load<V>(in + j * count + p) & M[i * n + j];
                store(out + i * count + p, sum);
            });
    }
};

void mix_bits(const uint8_t* M, int n, const uint8_t* in, uint8_t* out, size_t count)
{
    widest<vector_bytes, mixing_body>(count, M, n, in, out);
}

//! Only zero and NaN become 0.
template <int Width>
struct scale_body {
    static void run(size_t count, const float* soft, float scale, int16_t* out)
    {
        using V = vec<float, Width>;
        using I = vec<int32_t, Width>;
        cover<Width>(count, [&](size_t p) {
            const I x = load<I>(soft + p);
            const V size = V(x & 0x7FFFFFFF);
            const I level = I(clamp(size * scale, 1, soft_limit) + rounding) & (size > 0);
            const I rounded = (level ^ x >> 31) - (x >> 31);
            store(out + p, __builtin_convertvector(rounded, vec<int16_t, Width>));
        });
    }
};

int16_t count_weak(const int16_t* levels, size_t count)
{
    int16_t weak = 0;
    for (size_t p = 0; p < count; ++p)
        weak += (levels[p] == 1) | (levels[p] == -1);
    return weak;
}

bool quantize(const float* soft, int16_t* out, size_t count)
{
    const float scale = soft_limit / 4.0f * count / total_size(soft, count);
    if (!(scale > 0 && scale < 1e38f))
        return false;
    widest<vector_bytes / 4, scale_body>(count, soft, scale, out);

    // Two paths differ in at least five places, so scattered weak values decide nothing.
    constexpr size_t stretch = 64;
    if (count < stretch)
        return size_t(count_weak(out, count)) <= count / 16;
    bool scattered = true;
    cover<stretch>(count,
                   [&](size_t p) { scattered &= count_weak(out + p, stretch) < 8; });
    return scattered;
}

} // namespace

template <>
const decoding_kernels& table()
{
    static const decoding_kernels all{
        mix_bits, read_clean, quantize, viterbi<int16_t>, viterbi<float>
    };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
