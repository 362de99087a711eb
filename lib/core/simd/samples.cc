// SPDX-License-Identifier: GPL-3.0-or-later
// Filtering, slicing and solving, vectorised along the samples.
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int max_rows = 8;

//! N fixes a square size; 0 leaves it open.
template <int N>
struct filter_of {
    template <int Width>
    struct body {
        static float run(size_t count,
                         const float* B,
                         int rows,
                         int columns,
                         const float* const* inputs,
                         float* const* outputs)
        {
            using V = vec<float, 2 * Width>;
            constexpr int capacity = N ? N : max_rows;
            const int n_out = N ? N : rows, n_in = N ? N : columns;
            // Local copies, which no store can alias, stay in registers.
            const V sign = alternate<V>(-1, 1);
            V re[capacity][capacity], im[capacity][capacity];
            const float* in[capacity];
            float* out[capacity];
            for (int j = 0; j < n_in; ++j)
                in[j] = inputs[j];
            for (int i = 0; i < n_out; ++i) {
                out[i] = outputs[i];
                for (int j = 0; j < n_in; ++j, B += 2) {
                    re[i][j] = B[0] - V{};
                    im[i][j] = B[1] * sign;
                }
            }
            V energy[2] = {};
            cover<Width>(count, [&](size_t t) {
                V x[capacity], swapped[capacity];
                for (int j = 0; j < n_in; ++j) {
                    x[j] = load<V>(in[j] + 2 * t);
                    swapped[j] = shuffle<swap_pairs>(x[j], x[j]);
                    prefetch_ahead(in[j] + 2 * t);
                }
                for (int i = 0; i < n_out; ++i) {
                    V y = -V{};
                    for (int j = 0; j < n_in; ++j) {
                        y += x[j] * re[i][j];
                        y += swapped[j] * im[i][j];
                    }
                    store(out[i] + 2 * t, y);
                    energy[i & 1] += y * y;
                }
            });
            return sum_of_lanes(energy[0] + energy[1]);
        }
    };
};

float filter(const float* B,
             int n_out,
             int n_in,
             const float* const* in,
             float* const* out,
             size_t count)
{
    constexpr int width = vector_bytes / 8;
    if (n_out == 2 && n_in == 2)
        return widest<width, filter_of<2>::body>(count, B, n_out, n_in, in, out);
    if (n_out == 4 && n_in == 4)
        return widest<width, filter_of<4>::body>(count, B, n_out, n_in, in, out);
    return widest<width, filter_of<0>::body>(count, B, n_out, n_in, in, out);
}

template <bool Bounded>
struct slice_of {
    template <int Width>
    struct body {
        static void run(size_t count,
                        const float* __restrict in,
                        affine map,
                        int levels,
                        uint8_t* __restrict out)
        {
            const float top = levels - 1;
            const uint32_t mask = levels - 1;
            const auto level = [&](float x) {
                x = (Bounded ? clamp(x, 0, top) : x) + rounding;
                return load<uint32_t>(&x) & mask;
            };
            cover<Width>(count, [&](size_t start) {
                const float* __restrict from = in + 2 * start;
                uint8_t* __restrict to = out + start;
#pragma GCC unroll 1 // so that the loop is vectorised, not unrolled first
                for (int t = 0; t < Width; ++t)
                    to[t] = level(from[2 * t] * map.gain + map.re) |
                            level(from[2 * t + 1] * map.gain + map.im) << 4;
            });
        }
    };
};

void slice(
    const float* in, affine map, int levels, bool bounded, uint8_t* out, size_t count)
{
    if (bounded)
        widest<vector_bytes, slice_of<true>::body>(count, in, map, levels, out);
    else
        widest<vector_bytes, slice_of<false>::body>(count, in, map, levels, out);
}

template <int Width>
struct split_body {
    static void
    run(size_t count, const float* in, affine map, float* whole, float* fraction)
    {
        using V = vec<float, 2 * Width>;
        const V offset = alternate<V>(map.re, map.im);
        cover<Width>(count, [&](size_t t) {
            const V x = load<V>(in + 2 * t) * map.gain + offset;
            const V rounded = (x + rounding) - rounding;
            store(whole + 2 * t, rounded);
            store(fraction + 2 * t, x - rounded);
        });
    }
};

void split(const float* in, affine map, float* whole, float* fraction, size_t count)
{
    widest<vector_bytes / 8, split_body>(count, in, map, whole, fraction);
}

template <int N>
struct combine_of {
    template <int Width>
    struct body {
        static void run(size_t count,
                        const uint8_t* M,
                        int size,
                        int bits,
                        bool gray,
                        const uint8_t* const* in,
                        uint8_t* const* out)
        {
            // x86 cannot multiply bytes, but a product of two nibbles fits a byte, so one
            // 16-bit lane multiplies two residues at once.
            using pairs = vec<uint16_t, (Width + 1) / 2>;
            using bytes = vec<uint8_t, sizeof(pairs)>;
            constexpr int capacity = N ? N : max_rows;
            const int n = N ? N : size;
            uint16_t m[capacity][capacity][2];
            for (int i = 0; i < n; ++i)
                for (int j = 0; j < n; ++j) {
                    m[i][j][0] = M[2 * (i * n + j)] & 15;
                    m[i][j][1] = M[2 * (i * n + j) + 1] & 15;
                }
            const uint16_t mask = ((1 << bits) - 1) * 0x0101;
            const uint16_t neighbours = gray ? 0x0707 : 0;
            const int shift = gray ? bits : 4;
            const auto finish = [&](bytes sum) {
                const pairs level = pairs(sum) & mask;
                return level ^ (level >> 1 & neighbours);
            };
            cover<Width>(count, [&](size_t t) {
                pairs re[capacity], im[capacity];
                for (int j = 0; j < n; ++j) {
                    const pairs both = load<pairs, Width>(in[j] + t);
                    re[j] = both & 0x0f0f;
                    im[j] = both >> 4 & 0x0f0f;
                }
                for (int i = 0; i < n; ++i) {
                    bytes sum_re{}, sum_im{};
                    for (int j = 0; j < n; ++j) {
                        sum_re += bytes(re[j] * m[i][j][0]) - bytes(im[j] * m[i][j][1]);
                        sum_im += bytes(re[j] * m[i][j][1]) + bytes(im[j] * m[i][j][0]);
                    }
                    store<pairs, Width>(out[i] + t,
                                        finish(sum_re) | finish(sum_im) << shift);
                }
            });
        }
    };
};

void combine(const uint8_t* M,
             int n,
             int bits,
             bool gray,
             const uint8_t* const* in,
             uint8_t* const* out,
             size_t count)
{
    if (n == 2)
        widest<vector_bytes, combine_of<2>::body>(count, M, n, bits, gray, in, out);
    else if (n == 4)
        widest<vector_bytes, combine_of<4>::body>(count, M, n, bits, gray, in, out);
    else
        widest<vector_bytes, combine_of<0>::body>(count, M, n, bits, gray, in, out);
}

} // namespace

template <>
const kernels& table()
{
    static const kernels all{ filter, slice, split, combine, detect_pair };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
