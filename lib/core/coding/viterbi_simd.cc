// SPDX-License-Identifier: GPL-3.0-or-later
// The K=7 Viterbi decoder, with all 64 states in vector registers.
#include "decoding_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int memory = constraint_length - 1;
constexpr int states = 1 << memory;

//! What each polynomial sends on the branch from state j to state 2j: 1 for 0, and -1
//! for 1.
template <class T>
struct branch_signs {
    constexpr branch_signs()
    {
        for (int p = 0; p < 2; ++p)
            for (int j = 0; j < states / 2; ++j)
                of[p][j] = __builtin_parity(2 * j & polynomials[p]) ? -1 : 1;
    }
    T of[2][states / 2] = {};
};

template <class Soft>
struct arithmetic;

//! Metrics are correlations.
template <>
struct arithmetic<int16_t> {
    using history = uint16_t;
    static constexpr int16_t unreachable = -(4 * memory * soft_limit + 1);

    static int16_t tame(int16_t x) { return x; }

    template <class V>
    static void branches(V first, V second, V& same, V& opposite)
    {
        same = first + second;
        opposite = -same;
    }

    template <class V, int N>
    static int16_t reference(const V (&metric)[N])
    {
        return metric[0][0];
    }
};

//! A path pays only for the values that it contradicts, and the best path is held at
//! zero. Strong values then never round away the weak ones between the likely paths.
template <>
struct arithmetic<float> {
    using history = uint32_t;
    static constexpr float unreachable = -__builtin_inff();

    static float tame(float x) { return x == x ? clamp(x, -1e36f, 1e36f) : 0; }

    template <class V>
    static void branches(V first, V second, V& same, V& opposite)
    {
        const auto loss = [](V x) { return x < 0 ? x : 0; };
        same = loss(first) + loss(second);
        opposite = loss(-first) + loss(-second);
    }

    template <class V, int N>
    static float reference(const V (&metric)[N])
    {
        V best = metric[0];
        for (const V m : metric)
            best = m > best ? m : best;
        float top = best[0];
        for (int lane = 1; lane < states / N; ++lane)
            top = best[lane] > top ? best[lane] : top;
        return top;
    }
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

void trace_back(const uint16_t* survivors, size_t steps, uint8_t* bits)
{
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

} // namespace

/*!
 * `soft` holds two values a step, positive for 0; integers lie within soft_limit. The
 * path starts and ends in state 0; its first steps - 6 input bits go to `bits`.
 * `survivors` is scratch space: 64 entries for each 16 steps or part of them.
 *
 * A state is the last six input bits, so states j and j + 32 lead to 2j and 2j + 1. Each
 * state carries the last 16 bits that left its path, and the traceback moves 16 steps at
 * a time.
 */
template <class Soft>
void viterbi(const Soft* soft, size_t steps, uint16_t* survivors, uint8_t* bits)
{
    constexpr int lanes = vector_bytes / sizeof(Soft);
    constexpr int half = states / 2 / lanes; // vectors in half the states
    using rules = arithmetic<Soft>;
    using metrics = vec<Soft, lanes>;
    using history = vec<typename rules::history, lanes>;
    using lower = zipped<lanes, 0>;
    using upper = zipped<lanes, lanes / 2>;

    static constexpr branch_signs<Soft> signs;
    const metrics sign[2] = { load<metrics>(signs.of[0]), load<metrics>(signs.of[1]) };
    metrics metric[2 * half];
    for (metrics& m : metric)
        m = metrics{} + rules::unreachable;
    metric[0][0] = 0;

    for (size_t start = 0; start < steps; start += survivor_steps) {
        const size_t end =
            start + survivor_steps < steps ? start + survivor_steps : steps;
        history past[2 * half] = {};
        const uint16_t first_place = 1 << (end - 1 - start);
        history place = history{} + first_place;
        for (size_t t = start; t < end; ++t, place >>= 1) {
            metrics next[2 * half];
            history next_past[2 * half];
            // The code is linear, so the later vectors' signs are plus or minus the
            // first's.
            const metrics first = sign[0] * rules::tame(soft[2 * t]);
            const metrics second = sign[1] * rules::tame(soft[2 * t + 1]);
#pragma GCC unroll 8
            for (int v = 0; v < half; ++v) {
                // Both polynomials tap both ends, so the four branches differ only in
                // sign.
                metrics same, opposite;
                rules::branches(signs.of[0][v * lanes] > 0 ? first : -first,
                                signs.of[1][v * lanes] > 0 ? second : -second,
                                same,
                                opposite);
                const metrics low0 = metric[v] + same,
                              high0 = metric[v + half] + opposite;
                const metrics low1 = metric[v] + opposite,
                              high1 = metric[v + half] + same;
                const history low = past[v], high = past[v + half] | place;
                const metrics even = high0 > low0 ? high0 : low0;
                const metrics odd = high1 > low1 ? high1 : low1;
                const history even_past = even == low0 ? low : high;
                const history odd_past = odd == low1 ? low : high;
                next[2 * v] = shuffle<lower>(even, odd);
                next[2 * v + 1] = shuffle<upper>(even, odd);
                next_past[2 * v] = shuffle<lower>(even_past, odd_past);
                next_past[2 * v + 1] = shuffle<upper>(even_past, odd_past);
            }
            for (int v = 0; v < 2 * half; ++v) {
                metric[v] = next[v];
                past[v] = next_past[v];
            }
        }
        const Soft reference = rules::reference(metric);
        for (int v = 0; v < 2 * half; ++v) {
            metric[v] -= reference;
            store(survivors + start / survivor_steps * states + v * lanes,
                  __builtin_convertvector(past[v], vec<uint16_t, lanes>));
        }
    }

    trace_back(survivors, steps, bits);
}

template void viterbi(const int16_t*, size_t, uint16_t*, uint8_t*);
template void viterbi(const float*, size_t, uint16_t*, uint8_t*);

} // namespace gr::intforce::core::simd::INTFORCE_ISA
