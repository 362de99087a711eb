// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_bits_simd.h"
#include "gray_ratios_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

template <int Bits>
void demap_row(const float* samples, float gain, size_t count, float* ratios)
{
    if (count < single_lanes) {
        float padded[2 * single_lanes] = {}, all[2 * Bits * single_lanes];
        __builtin_memcpy(padded, samples, 2 * count * sizeof(float));
        demap_row<Bits>(padded, gain, single_lanes, all);
        __builtin_memcpy(ratios, all, 2 * Bits * count * sizeof(float));
        return;
    }
    cover<single_lanes>(count, [&](size_t t) {
        single by_bit[2 * Bits];
        level_distances<Bits>(read_samples(samples + 2 * t), gain - single{})
            .write_ratios(by_bit);
        store_by_lane(by_bit, ratios + 2 * Bits * t);
    });
}

void demap(const float* samples, float gain, int bits, size_t count, float* ratios)
{
    constexpr decltype(&demap_row<1>) by_bits[] = {
        demap_row<1>, demap_row<2>, demap_row<3>, demap_row<4>
    };
    by_bits[bits - 1](samples, gain, count, ratios);
}

} // namespace

template <>
const soft_bit_kernels& table()
{
    static const soft_bit_kernels all{ demap };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
