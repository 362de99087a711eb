// SPDX-License-Identifier: GPL-3.0-or-later
// Given x, the best w is found by slicing. So trying every x gives exact max-log ratios.
#include "soft_bits.h"
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int lanes = vector_bytes / 4;
using V = vec<float, lanes>;

struct rails {
    V part[2];
};

rails read(const float* samples)
{
    const V low = load<V>(samples), high = load<V>(samples + lanes);
    return { { shuffle<every_other<0>>(low, high), shuffle<every_other<1>>(low, high) } };
}

//! Plus or minus the distance to the nearest of 2^Bits odd multiples of `gain`.
template <int Bits>
V miss(V x, float gain)
{
    for (int fold = Bits - 1; fold >= 0; --fold)
        x = V(vec<int32_t, lanes>(x) & 0x7FFFFFFF) - gain * (1 << fold);
    return x;
}

template <int Half>
struct zip {
    static constexpr int from(int lane)
    {
        return (Half * lanes + lane) / 2 + (lane & 1) * lanes;
    }
};

//! Writes the first lane of every row, then the second, and so on.
template <int Rows>
void store_by_lane(V (&rows)[Rows], float* to)
{
    if constexpr (Rows & (Rows - 1)) {
        for (int t = 0; t < lanes; ++t)
            for (int r = 0; r < Rows; ++r)
                to[Rows * t + r] = rows[r][t];
    } else {
        for (int done = 1; done < Rows; done *= 2) {
            V zipped[Rows];
            for (int r = 0; r < Rows / 2; ++r) {
                zipped[2 * r] = shuffle<zip<0>>(rows[r], rows[r + Rows / 2]);
                zipped[2 * r + 1] = shuffle<zip<1>>(rows[r], rows[r + Rows / 2]);
            }
            for (int r = 0; r < Rows; ++r)
                rows[r] = zipped[r];
        }
        for (int r = 0; r < Rows; ++r)
            store(to + r * lanes, rows[r]);
    }
}

//! One vector of samples.
template <int Bits, bool Paired>
void demap_lanes(const triangular_rows& rows,
                 const float* own_samples,
                 const float* other_samples,
                 float* __restrict ratios)
{
    constexpr int levels = 1 << Bits;
    const V far = V{} + __builtin_inff();
    const auto amplitude = [](int level) { return float(2 * level + 1 - levels); };

    V nearest[2][levels]; // the least squared distance with a rail of x at each level
    const rails own = read(own_samples);
    for (int part = 0; part < 2; ++part)
        for (int level = 0; level < levels; ++level) {
            const V error = own.part[part] - rows.own_gain * amplitude(level);
            nearest[part][level] = error * error;
        }

    if constexpr (Paired) {
        const rails other = read(other_samples);
        V by_im[levels];
        for (V& distance : by_im)
            distance = far;
        for (int re = 0; re < levels; ++re) {
            const V left_re = other.part[0] - rows.leak_re * amplitude(re);
            const V left_im = other.part[1] - rows.leak_im * amplitude(re);
            V by_re = far;
#pragma GCC unroll 16
            for (int im = 0; im < levels; ++im) {
                const V a =
                    miss<Bits>(left_re + rows.leak_im * amplitude(im), rows.other_gain);
                const V b =
                    miss<Bits>(left_im - rows.leak_re * amplitude(im), rows.other_gain);
                const V distance = nearest[0][re] + nearest[1][im] + a * a + b * b;
                by_re = lesser(by_re, distance);
                by_im[im] = lesser(by_im[im], distance);
            }
            nearest[0][re] = by_re;
        }
        __builtin_memcpy(nearest[1], by_im, sizeof(by_im));
    }

    V by_place[2 * Bits];
#pragma GCC unroll 8
    for (int bit = 0; bit < 2 * Bits; ++bit) {
        V given[2] = { far, far };
#pragma GCC unroll 16
        for (int level = 0; level < levels; ++level) {
            V& least = given[(level ^ level >> 1) >> bit % Bits & 1];
            least = lesser(least, nearest[bit / Bits][level]);
        }
        const V ratio = given[1] - given[0];
        by_place[2 * Bits - 1 - bit] = ratio - ratio == 0 ? ratio : 0;
    }
    store_by_lane(by_place, ratios);
}

template <int Bits, bool Paired>
void demap_rows(triangular_rows rows, size_t count, float* ratios)
{
    if (count < lanes) {
        float own[2 * lanes] = {}, other[2 * lanes] = {}, all[2 * Bits * lanes];
        __builtin_memcpy(own, rows.own, 2 * count * sizeof(float));
        if constexpr (Paired)
            __builtin_memcpy(other, rows.other, 2 * count * sizeof(float));
        rows.own = own;
        rows.other = other;
        demap_rows<Bits, Paired>(rows, lanes, all);
        __builtin_memcpy(ratios, all, 2 * Bits * count * sizeof(float));
        return;
    }
    cover<lanes>(count, [&](size_t t) {
        demap_lanes<Bits, Paired>(rows,
                                  rows.own + 2 * t,
                                  Paired ? rows.other + 2 * t : nullptr,
                                  ratios + 2 * Bits * t);
    });
}

template <bool Paired>
constexpr void (*by_bits[])(triangular_rows, size_t, float*) = { demap_rows<1, Paired>,
                                                                 demap_rows<2, Paired>,
                                                                 demap_rows<3, Paired>,
                                                                 demap_rows<4, Paired> };

void demap(const triangular_rows& rows, int bits, size_t count, float* ratios)
{
    (rows.other ? by_bits<true> : by_bits<false>)[bits - 1](rows, count, ratios);
}

} // namespace

template <>
const soft_bit_kernels& table()
{
    static const soft_bit_kernels all{ demap };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
