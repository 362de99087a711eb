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

//! Complex numbers, in the form in which a product by them costs least.
struct factor {
    explicit factor(V w)
        : re(shuffle<real_parts>(w, w)),
          im(shuffle<imaginary_parts>(w, w) * alternate<V>(-1, 1))
    {
    }
    friend V operator*(V z, const factor& w)
    {
        return z * w.re + shuffle<swap_pairs>(z, z) * w.im;
    }

    V re, im;
};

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

void mix(const window* windows, const float* offset, const float* mixer, float* symbols)
{
    const V dc = alternate<V>(offset[0], offset[1]);
    for (int first = 0; first < tile_symbols; first += 4) {
        const window w[4] = {
            windows[first], windows[first + 1], windows[first + 2], windows[first + 3]
        };
        const auto scale = [&](int j) {
            return factor(alternate<V>(w[j].scale[0], w[j].scale[1]));
        };
        const factor scales[4] = { scale(0), scale(1), scale(2), scale(3) };
        for (int n = 0; n < 128; n += lanes) {
            const factor turns(load<V>(mixer + n));
            for (int j = 0; j < 4; ++j)
                store(symbols + 128 * (first + j) + n,
                      (load<V>(w[j].samples + n) - dc) * scales[j] * turns);
        }
    }
}

void turn(const float* phases, const float* steps, int reach, float* tiles, int count)
{
    for (int j = 0; j < row; j += lanes) {
        const V step = load<V>(steps + j);
        const factor forwards(step), backwards(step * alternate<V>(1, -1));
        V up = load<V>(phases + j), down = up;
        for (int k = 1; k <= reach; ++k) {
            const factor above(up = up * forwards), below(down = down * backwards);
            for (float* tile = tiles + j; tile < tiles + count * 64 * row;
                 tile += 64 * row) {
                store(tile + k * row, load<V>(tile + k * row) * above);
                store(tile + (64 - k) * row, load<V>(tile + (64 - k) * row) * below);
            }
        }
    }
}

void weighted_sum(const float* in,
                  size_t stride,
                  const float* weights,
                  int rows,
                  float* out,
                  size_t count)
{
    cover<lanes>(count, [=](size_t p) {
        V sum = load<V>(in + p) * weights[0];
        for (int i = 1; i < rows; ++i)
            sum += load<V>(in + i * stride + p) * weights[i];
        store(out + p, sum);
    });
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
    static const symbol_kernels all{ mix, turn, peak_power, weighted_sum, expand };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
