// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers of the table in samples_simd.h, vectorised along the samples.
#pragma once

#include "samples_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

constexpr int max_rows = 8;

template <int Width>
struct low_bytes {
    static constexpr int from(int byte) { return byte % Width * 8; }
};

//! Stores as residues the samples in V, to which `rounding` has been added.
template <class V>
void store_residues(uint8_t* to, V shifted, int levels)
{
    constexpr int width = sizeof(V) / 8;
    const uint64_t mask = (levels - 1) * uint64_t(0x100000001);
    const auto parts = vec<uint64_t, width>(shifted) & mask;
    const auto bytes = vec<uint8_t, 8 * width>(parts | parts >> 28);
    store<decltype(bytes), width>(to, shuffle<low_bytes<width>>(bytes, bytes));
}

template <bool Bounded>
struct slice_of {
    template <int Width>
    struct body {
        static void
        run(size_t count, const float* in, affine map, int levels, uint8_t* out)
        {
            using V = vec<float, 2 * Width>;
            const V offset = alternate<V>(map.re, map.im);
            const float top = levels - 1;
            cover<Width>(count, [&](size_t t) {
                const V x = load<V>(in + 2 * t) * map.gain + offset;
                store_residues(
                    out + t, (Bounded ? clamp(x, 0, top) : x) + rounding, levels);
            });
        }
    };
};

inline void
slice(const float* in, affine map, int levels, bool bounded, uint8_t* out, size_t count)
{
    if (bounded)
        widest<vector_bytes / 8, slice_of<true>::body>(count, in, map, levels, out);
    else
        widest<vector_bytes / 8, slice_of<false>::body>(count, in, map, levels, out);
}

//! N fixes the number of rows; 0 leaves it open.
template <int N>
struct successive_of {
    template <int Width>
    struct body {
        static void run(size_t count,
                        const float* const* in,
                        const affine* maps,
                        const float* coupling,
                        int rows,
                        int levels,
                        uint8_t* const* out)
        {
            using V = vec<float, 2 * Width>;
            constexpr int capacity = N ? N : max_rows;
            const int n = N ? N : rows;
            const V sign = alternate<V>(-1, 1);
            V gain[capacity], offset[capacity];
            V re[capacity][capacity], im[capacity][capacity];
            for (int i = 0; i < n; ++i) {
                gain[i] = maps[i].gain - V{};
                offset[i] = alternate<V>(maps[i].re, maps[i].im);
                for (int j = 0; j < i; ++j) {
                    re[i][j] = coupling[2 * (i * n + j)] - V{};
                    im[i][j] = coupling[2 * (i * n + j) + 1] * sign;
                }
            }
            cover<Width>(count, [&](size_t t) {
                V errors[capacity], swapped[capacity];
                for (int i = 0; i < n; ++i) {
                    V x = load<V>(in[i] + 2 * t) * gain[i] + offset[i];
                    for (int j = 0; j < i; ++j) {
                        x -= errors[j] * re[i][j];
                        x -= swapped[j] * im[i][j];
                    }
                    const V shifted = x + rounding;
                    errors[i] = x - (shifted - rounding);
                    swapped[i] = shuffle<swap_pairs>(errors[i], errors[i]);
                    store_residues(out[i] + t, shifted, levels);
                }
            });
        }
    };
};

inline void slice_successive(const float* const* in,
                             const affine* maps,
                             const float* coupling,
                             int n,
                             int levels,
                             uint8_t* const* out,
                             size_t count)
{
    constexpr int width = vector_bytes / 8;
    if (n == 2)
        widest<width, successive_of<2>::body>(count, in, maps, coupling, n, levels, out);
    else if (n == 4)
        widest<width, successive_of<4>::body>(count, in, maps, coupling, n, levels, out);
    else
        widest<width, successive_of<0>::body>(count, in, maps, coupling, n, levels, out);
}

template <int Width>
struct round_body {
    static void run(size_t count, const float* in, affine map, float* out)
    {
        using V = vec<float, 2 * Width>;
        const V offset = alternate<V>(map.re, map.im);
        cover<Width>(count, [&](size_t t) {
            const V x = load<V>(in + 2 * t) * map.gain + offset;
            store(out + 2 * t, (x + rounding) - rounding);
        });
    }
};

inline void round(const float* in, affine map, float* out, size_t count)
{
    widest<vector_bytes / 8, round_body>(count, in, map, out);
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
