// SPDX-License-Identifier: GPL-3.0-or-later
// The K=7 Viterbi decoder, with all 64 states in vector registers.
#include "decoding.h"
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int memory = constraint_length - 1;
constexpr int states = 1 << memory;
constexpr int lanes = vector_bytes / 2;
constexpr int half = states / 2 / lanes; // vectors in half the states

using metrics = vec<int16_t, lanes>;
using history = vec<uint16_t, lanes>;

//! What each polynomial sends on the branch from state j to state 2j: 1 for 0, and -1
//! for 1.
constexpr struct branch_signs {
    constexpr branch_signs()
    {
        for (int p = 0; p < 2; ++p)
            for (int j = 0; j < states / 2; ++j)
                of[p][j] = __builtin_parity(2 * j & polynomials[p]) ? -1 : 1;
    }
    int16_t of[2][states / 2] = {};
} signs;

template <int First>
struct interleave {
    static constexpr int from(int lane) { return First + lane / 2 + (lane & 1) * lanes; }
};

//! Highest bit first.
vec<uint8_t, survivor_steps> one_bit_a_byte(uint16_t word)
{
    using words = vec<uint16_t, survivor_steps / 2>;
    using bytes = vec<uint8_t, survivor_steps>;
    constexpr bytes place{ 128, 64, 32, 16, 8, 4, 2, 1, 128, 64, 32, 16, 8, 4, 2, 1 };
    const uint16_t high = (word >> 8) * 0x0101, low = (word & 255) * 0x0101;
    const bytes spread = bytes(words{ high, high, high, high, low, low, low, low });
    return bytes((spread & place) != 0) & 1;
}

} // namespace

/*!
 * `soft` holds two values a step, positive for 0 and within soft_limit. The path starts
 * and ends in state 0; its first steps - 6 input bits go to `bits`. `survivors` is
 * scratch space: 64 entries for each 16 steps or part of them.
 *
 * A state is the last six input bits, so states j and j + 32 lead to 2j and 2j + 1. Each
 * state carries the last 16 bits that left its path, and the traceback moves 16 steps at
 * a time.
 */
void viterbi(const int16_t* soft, size_t steps, uint16_t* survivors, uint8_t* bits)
{
    metrics sign[2][half], metric[2 * half];
    __builtin_memcpy(sign, signs.of, sizeof(sign));
    for (metrics& m : metric)
        m = metrics{} - int16_t(4 * memory * soft_limit + 1);
    metric[0][0] = 0;

    for (size_t start = 0; start < steps; start += survivor_steps) {
        const size_t end =
            start + survivor_steps < steps ? start + survivor_steps : steps;
        history past[2 * half] = {};
        for (size_t t = start; t < end; ++t) {
            metrics next[2 * half];
            history next_past[2 * half];
            for (int v = 0; v < half; ++v) {
                // Both polynomials tap both ends, so the four branches differ only in
                // sign.
                const metrics branch =
                    sign[0][v] * soft[2 * t] + sign[1][v] * soft[2 * t + 1];
                const metrics low0 = metric[v] + branch,
                              high0 = metric[v + half] - branch;
                const metrics low1 = metric[v] - branch,
                              high1 = metric[v + half] + branch;
                const history low = past[v] << 1, high = past[v + half] << 1 | 1;
                const metrics even = high0 > low0 ? high0 : low0;
                const metrics odd = high1 > low1 ? high1 : low1;
                const history even_past = even == low0 ? low : high;
                const history odd_past = odd == low1 ? low : high;
                next[2 * v] = shuffle<interleave<0>>(even, odd);
                next[2 * v + 1] = shuffle<interleave<lanes / 2>>(even, odd);
                next_past[2 * v] = shuffle<interleave<0>>(even_past, odd_past);
                next_past[2 * v + 1] =
                    shuffle<interleave<lanes / 2>>(even_past, odd_past);
            }
            for (int v = 0; v < 2 * half; ++v) {
                metric[v] = next[v];
                past[v] = next_past[v];
            }
        }
        const int16_t reference = metric[0][0];
        for (int v = 0; v < 2 * half; ++v) {
            metric[v] -= reference;
            store(survivors + start / survivor_steps * states + v * lanes, past[v]);
        }
    }

    unsigned state = 0;
    for (size_t end = steps; end > 0;) {
        const size_t block = (end - 1) / survivor_steps, start = block * survivor_steps;
        const unsigned left = survivors[block * states + state];
        if (start > 0 && end - start == survivor_steps)
            store(bits + start - memory, one_bit_a_byte(left));
        else
            for (size_t t = start > memory ? start : memory; t < end; ++t)
                bits[t - memory] = left >> (end - 1 - t) & 1;
        state = (left << memory | state) >> (end - start);
        end = start;
    }
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
