// SPDX-License-Identifier: GPL-3.0-or-later
// Filtering and solving, vectorised along the samples.
#include "modular_inverse_simd.h"
#include "slicing_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! N fixes a square size; 0 leaves it open.
template <int N>
struct filter_of {
    template <int Width>
    struct body {
        static void run(size_t length,
                        intervals run,
                        const float* B,
                        int rows,
                        int columns,
                        const float* const* inputs,
                        size_t in_step,
                        float* const* outputs,
                        float* energies)
        {
            using V = vec<float, 2 * Width>;
            constexpr int capacity = N ? N : max_rows;
            const int n_out = N ? N : rows, n_in = N ? N : columns;
            const local_rows<const float> in(inputs, n_in);
            const local_rows<float> out(outputs, n_out);
            const V sign = alternate<V>(-1, 1);
            for (size_t k = 0; k < run.count; ++k) {
                V re[capacity][capacity], im[capacity][capacity];
                for (int i = 0; i < n_out; ++i)
                    for (int j = 0; j < n_in; ++j, B += 2) {
                        re[i][j] = B[0] - V{};
                        im[i][j] = B[1] - V{};
                    }
                V energy[2] = {};
                cover<Width>(length, [&](size_t start) {
                    const size_t t = k * in_step + start;
                    V x[capacity];
                    for (int j = 0; j < n_in; ++j) {
                        x[j] = load<V>(in.at[j] + 2 * t);
                        prefetch_ahead(in.at[j] + 2 * t);
                    }
                    for (int i = 0; i < n_out; ++i) {
                        V direct = -V{}, crossed = -V{};
                        for (int j = 0; j < n_in; ++j) {
                            direct += x[j] * re[i][j];
                            crossed += x[j] * im[i][j];
                        }
                        const V y = direct + shuffle<swap_pairs>(crossed, crossed) * sign;
                        store(out.at[i] + 2 * (k * run.step + start), y);
                        energy[i & 1] += y * y;
                    }
                });
                energies[k] = sum_of_lanes(energy[0] + energy[1]);
            }
        }
    };
};

void filter(const float* B,
            int n_out,
            int n_in,
            const float* const* in,
            size_t in_step,
            float* const* out,
            intervals run,
            float* energies)
{
    for_size(n_out == n_in ? n_in : 0, [&](auto N) {
        widest<vector_bytes / 8, filter_of<N.value>::template body>(
            run.length, run, B, n_out, n_in, in, in_step, out, energies);
    });
}

template <int N>
struct combine_of {
    template <int Width>
    struct body {
        //! `M` has an interval's matrix in each lane.
        static void run(size_t length,
                        intervals run,
                        size_t first,
                        const words* M,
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
            const local_rows<const uint8_t> in(inputs, n);
            const local_rows<uint8_t> out(outputs, n);
            const uint16_t mask = ((1 << bits) - 1) * 0x0101;
            const uint16_t neighbours = gray ? 0x0707 : 0;
            const int shift = gray ? bits : 4;
            const auto finish = [&](bytes sum) {
                const pairs level = pairs(sum) & mask;
                return level ^ (level >> 1 & neighbours);
            };
            for (size_t k = 0; k < run.count; ++k) {
                uint16_t m[capacity][capacity][2];
                for (int i = 0; i < n; ++i)
                    for (int j = 0; j < 2 * n; ++j)
                        m[i][j / 2][j % 2] = M[2 * i * n + j][k];
                cover<Width>(length, [&](size_t start) {
                    const size_t t = (first + k) * run.step + start;
                    pairs re[capacity], im[capacity];
                    for (int j = 0; j < n; ++j) {
                        const pairs both = load<pairs, Width>(in.at[j] + t);
                        re[j] = both & 0x0f0f;
                        im[j] = both >> 4 & 0x0f0f;
                    }
                    for (int i = 0; i < n; ++i) {
                        bytes sum_re{}, sum_im{};
                        for (int j = 0; j < n; ++j) {
                            sum_re +=
                                bytes(re[j] * m[i][j][0]) - bytes(im[j] * m[i][j][1]);
                            sum_im +=
                                bytes(re[j] * m[i][j][1]) + bytes(im[j] * m[i][j][0]);
                        }
                        store<pairs, Width>(out.at[i] + t,
                                            finish(sum_re) | finish(sum_im) << shift);
                    }
                });
            }
        }
    };
};

size_t combine(const float* A,
               int n,
               int bits,
               bool solves,
               const uint8_t* const* in,
               uint8_t* const* out,
               intervals run)
{
    using inverse = lane_inverse<words, 4>;
    const int parts = 2 * n * n;
    size_t invalid = 0;
    for (size_t first = 0; first < run.count; first += word_lanes) {
        const intervals some{ run.length,
                              lesser<size_t>(run.count - first, word_lanes),
                              run.step };
        words M[2 * max_rows * max_rows];
        for (int p = 0; p < parts; ++p) {
            M[p] = words{};
            for (size_t k = 0; k < some.count; ++k)
                M[p][k] = wrap(A[(first + k) * parts + p]);
        }
        const words valid = !solves  ? ~words{}
                            : n == 2 ? inverse::invert_pair(M)
                                     : inverse::invert_any(M, n);
        for (size_t k = 0; k < some.count; ++k)
            invalid += !valid[k];
        for (int p = 0; p < parts; ++p)
            M[p] &= 15;
        for_size(n, [&](auto N) {
            widest<vector_bytes, combine_of<N.value>::template body>(
                run.length, some, first, M, n, bits, solves, in, out);
        });
    }
    return invalid;
}

} // namespace

template <>
const kernels& table()
{
    static const kernels all{ filter, slice, combine };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
