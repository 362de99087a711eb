// SPDX-License-Identifier: GPL-3.0-or-later
// 2x2 detection with the filter, the slicer and the solver in one pass through registers.
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int width = vector_bytes / 2;
static_assert(width <= least_pair_count);
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

using samples = vec<float, width / 2>;
using sample_bits = vec<uint32_t, width / 2>;
using words =
    vec<uint16_t, width>; // one for each vector: row 0 in the low byte, row 1 above
using bytes = vec<uint8_t, 2 * width>;

template <int First>
struct every_other {
    static constexpr int from(int lane) { return First + 2 * lane; }
};

template <bool Bounded>
[[gnu::flatten]] bool
run(const pair_receiver& receiver, const float* y, size_t count, uint8_t* labels)
{
    const samples sign = alternate<samples>(-1, 1);
    samples re[2][2], im[2][2], offset[2];
    uint16_t undo[2][2];
    for (int i = 0; i < 2; ++i) {
        const affine map = receiver.maps[i];
        offset[i] = alternate<samples>(map.re, map.im);
        for (int j = 0; j < 2; ++j) {
            re[i][j] = receiver.B[i][j][0] * map.gain - samples{};
            im[i][j] = receiver.B[i][j][1] * map.gain * sign;
            // The high byte of (r0 + 256 r1)(c1 + 256 c0) is r0 c0 + r1 c1. Nibbles
            // cannot carry.
            undo[i][j] =
                (receiver.inverse[i][1][j] & 15) | (receiver.inverse[i][0][j] & 15) << 8;
        }
    }
    const int bits = receiver.bits;
    const float top = (1 << bits) - 1;
    const uint16_t mask = ((1 << bits) - 1) * 0x0101;
    sample_bits seen{};

    const auto residues = [&](size_t t) {
        samples x[2], swapped[2];
        for (int j = 0; j < 2; ++j) {
            x[j] = load<samples>(y + 2 * (j * count + t));
            swapped[j] = shuffle<swap_pairs>(x[j], x[j]);
            prefetch_ahead(y + 2 * (j * count + t));
        }
        sample_bits rounded[2];
        for (int i = 0; i < 2; ++i) {
            samples row = offset[i];
            for (int j = 0; j < 2; ++j) {
                row += x[j] * re[i][j];
                row += swapped[j] * im[i][j];
            }
            seen |= sample_bits(row + rounding);
            rounded[i] = sample_bits((Bounded ? clamp(row, 0, top) : row) + rounding);
        }
        return words((rounded[0] & 0xff) | (rounded[1] << 8 & ~0xffu));
    };
    const auto gray = [&](bytes row0, bytes row1) {
        const words level = (words(row0) >> 8 | (words(row1) & 0xff00)) & mask;
        return level ^ (level >> 1 & 0x0707);
    };
    const auto solve = [&](size_t t, words first, words second) {
        const words r_re = shuffle<every_other<0>>(first, second) & 0x0f0f;
        const words r_im = shuffle<every_other<1>>(first, second) & 0x0f0f;
        bytes s_re[2], s_im[2];
        for (int i = 0; i < 2; ++i) {
            s_re[i] = bytes(r_re * undo[i][0]) - bytes(r_im * undo[i][1]);
            s_im[i] = bytes(r_re * undo[i][1]) + bytes(r_im * undo[i][0]);
        }
        const words both = gray(s_re[0], s_re[1]) | gray(s_im[0], s_im[1]) << bits;
        store(labels + t, __builtin_convertvector(both, vec<uint8_t, width>));
        store(labels + count + t,
              __builtin_convertvector(both >> 8, vec<uint8_t, width>));
    };

    // Solving a block only after the next has been sliced gives the processor two chains
    // of work.
    words first{}, second{};
    size_t previous = 0;
    cover<width>(count, [&](size_t t) {
        constexpr int quarter = width / 4;
        const words earlier[2] = { first, second };
        first = shuffle<every_other<0>>(residues(t), residues(t + quarter));
        second =
            shuffle<every_other<0>>(residues(t + 2 * quarter), residues(t + 3 * quarter));
        if (t > 0)
            solve(previous, earlier[0], earlier[1]);
        previous = t;
    });
    solve(previous, first, second);

    // Rounded values share one exponent, whose top bits are 100. NaN and infinity have
    // all ones.
    return sum_of_lanes(samples(seen & 0x30000000)) == 0;
}

} // namespace

bool detect_pair(const pair_receiver& receiver,
                 const float* y,
                 size_t count,
                 uint8_t* labels)
{
    return receiver.bounded ? run<true>(receiver, y, count, labels)
                            : run<false>(receiver, y, count, labels);
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
