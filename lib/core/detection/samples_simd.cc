// SPDX-License-Identifier: GPL-3.0-or-later
// Filtering and solving, vectorised along the samples.
#include "slicing_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! N fixes a square size; 0 leaves it open.
template <int N>
struct filter_of {
    template <int Width>
    struct body {
        static void run(size_t length,
                        size_t count,
                        const float* B,
                        int rows,
                        int columns,
                        const float* const* inputs,
                        float* const* outputs,
                        float* energies)
        {
            using V = vec<float, 2 * Width>;
            constexpr int capacity = N ? N : max_rows;
            const int n_out = N ? N : rows, n_in = N ? N : columns;
            // Local copies, which no store can alias, stay in registers.
            const float* in[capacity];
            float* out[capacity];
            for (int j = 0; j < n_in; ++j)
                in[j] = inputs[j];
            for (int i = 0; i < n_out; ++i)
                out[i] = outputs[i];
            const V sign = alternate<V>(-1, 1);
            for (size_t k = 0; k < count; ++k) {
                V re[capacity][capacity], im[capacity][capacity];
                for (int i = 0; i < n_out; ++i)
                    for (int j = 0; j < n_in; ++j, B += 2) {
                        re[i][j] = B[0] - V{};
                        im[i][j] = B[1] - V{};
                    }
                V energy[2] = {};
                cover<Width>(length, [&](size_t start) {
                    const size_t t = k * length + start;
                    V x[capacity];
                    for (int j = 0; j < n_in; ++j) {
                        x[j] = load<V>(in[j] + 2 * t);
                        prefetch_ahead(in[j] + 2 * t);
                    }
                    for (int i = 0; i < n_out; ++i) {
                        V direct = -V{}, crossed = -V{};
                        for (int j = 0; j < n_in; ++j) {
                            direct += x[j] * re[i][j];
                            crossed += x[j] * im[i][j];
                        }
                        const V y = direct + shuffle<swap_pairs>(crossed, crossed) * sign;
                        store(out[i] + 2 * t, y);
                        energy[i & 1] += y * y;
                    }
                });
                energies[k] = sum_of_lanes(energy[0] + energy[1]);
            }
        }
    };
};

template <int N, class... Arguments>
void filter_at(intervals run, Arguments... arguments)
{
    widest<vector_bytes / 8, filter_of<N>::template body>(
        run.length, run.count, arguments...);
}

void filter(const float* B,
            int n_out,
            int n_in,
            const float* const* in,
            float* const* out,
            intervals run,
            float* energies)
{
    if (n_out == 2 && n_in == 2)
        filter_at<2>(run, B, n_out, n_in, in, out, energies);
    else if (n_out == 4 && n_in == 4)
        filter_at<4>(run, B, n_out, n_in, in, out, energies);
    else
        filter_at<0>(run, B, n_out, n_in, in, out, energies);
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
                        const uint8_t* const* inputs,
                        uint8_t* const* outputs)
        {
            // x86 cannot multiply bytes, but a product of two nibbles fits a byte, so one
            // 16-bit lane multiplies two residues at once.
            using pairs = vec<uint16_t, (Width + 1) / 2>;
            using bytes = vec<uint8_t, sizeof(pairs)>;
            constexpr int capacity = N ? N : max_rows;
            const int n = N ? N : size;
            const uint8_t* in[capacity];
            uint8_t* out[capacity];
            for (int i = 0; i < n; ++i)
                in[i] = inputs[i], out[i] = outputs[i];
            const uint16_t mask = ((1 << bits) - 1) * 0x0101;
            const uint16_t neighbours = gray ? 0x0707 : 0;
            const int shift = gray ? bits : 4;
            const auto finish = [&](bytes sum) {
                const pairs level = pairs(sum) & mask;
                return level ^ (level >> 1 & neighbours);
            };
            uint16_t m[capacity][capacity][2];
            for (int i = 0; i < n; ++i)
                for (int j = 0; j < n; ++j) {
                    m[i][j][0] = M[2 * (i * n + j)] & 15;
                    m[i][j][1] = M[2 * (i * n + j) + 1] & 15;
                }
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
    static const kernels all{ filter, slice, slice_successive, round, combine };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
