// SPDX-License-Identifier: GPL-3.0-or-later
// The work on OFDM symbols before and after their FFTs.
#include "kernels_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int lanes = vector_bytes / 4, row = 2 * tile_symbols;
using V = vec<float, lanes>;

struct real_parts {
    static constexpr int from(int lane) { return lane & ~1; }
};
struct imaginary_parts {
    static constexpr int from(int lane) { return lane | 1; }
};

V times_i(V z) { return shuffle<swap_pairs>(z, z) * alternate<V>(-1, 1); }
V times(V z, float re, float im) { return z * re + times_i(z) * im; }
V times(V z, V w)
{
    return z * shuffle<real_parts>(w, w) + times_i(z) * shuffle<imaginary_parts>(w, w);
}

float peak_power(const float* tile)
{
    V peaks{};
    for (int n = 0; n < 64 * row; n += lanes) {
        const V squares = load<V>(tile + n) * load<V>(tile + n);
        const V power = squares + shuffle<swap_pairs>(squares, squares);
        peaks = power > peaks ? power : peaks;
    }
    return largest_lane(peaks);
}

void mix(const window* windows, const float* mixer, float* symbols)
{
    for (int j = 0; j < tile_symbols; ++j) {
        const window w = windows[j];
        const V dc = alternate<V>(w.dc[0], w.dc[1]);
        for (int n = 0; n < 128; n += lanes) {
            const V z = times(load<V>(w.samples + n) - dc, w.scale[0], w.scale[1]);
            store(symbols + 128 * j + n, times(z, load<V>(mixer + n)));
        }
    }
}

void turn(const float* phases, const float* steps, int reach, float* tile)
{
    constexpr int count = row / lanes; // independent chains of products
    V step[count], up[count], down[count];
    for (int j = 0; j < count; ++j) {
        step[j] = load<V>(steps + j * lanes);
        up[j] = down[j] = load<V>(phases + j * lanes);
    }
    for (int k = 1; k <= reach; ++k)
        for (int j = 0; j < count; ++j) {
            up[j] = times(up[j], step[j]);
            down[j] = times(down[j], step[j] * alternate<V>(1, -1));
            float *above = tile + k * row + j * lanes,
                  *below = tile + (64 - k) * row + j * lanes;
            store(above, times(load<V>(above), up[j]));
            store(below, times(load<V>(below), down[j]));
        }
}

void expand(const float* in, const float* matrix, int rows, float* out)
{
    constexpr int run = expansion_width / lanes < 4 ? expansion_width / lanes : 4;
    for (int first = 0; first < expansion_width; first += run * lanes) {
        V re[run] = {}, im[run] = {};
        for (int i = 0; i < rows; ++i)
            for (int j = 0; j < run; ++j) {
                const V entries =
                    load<V>(matrix + expansion_width * i + first + j * lanes);
                re[j] += entries * in[i];
                im[j] += entries * in[expansion_width + i];
            }
        for (int j = 0; j < run; ++j) {
            store(out + first + j * lanes, re[j]);
            store(out + expansion_width + first + j * lanes, im[j]);
        }
    }
}

} // namespace

template <>
const symbol_kernels& table()
{
    static const symbol_kernels all{ mix, turn, peak_power, expand };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
