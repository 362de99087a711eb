// SPDX-License-Identifier: GPL-3.0-or-later
// A codeword that contradicts no soft value is the likeliest, and needs no trellis. The
// K=7 code has an inverse without feedback, which reads the message off such a word.
#include "decoding_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int memory = constraint_length - 1;
constexpr int lanes = vector_bytes < 32 ? vector_bytes : 32, past = 16, stretch = 3 * 32;
using bytes = vec<uint8_t, lanes>;

//! The sum of the bytes whose delays are the set bits of `Taps`.
template <unsigned Taps>
bytes filter(const uint8_t* now)
{
    if constexpr (Taps == 0)
        return bytes{};
    else
        return load<bytes>(now - __builtin_ctz(Taps)) ^ filter<Taps&(Taps - 1)>(now);
}

constexpr struct phases {
    constexpr phases()
    {
        for (int t = 0; t < stretch; ++t)
            of[t] = t % 3;
    }
    uint8_t of[stretch] = {};
} phase;

//! Punctured, each step of the period has its own taps, on the outputs that are sent.
bytes invert(const uint8_t* a, const uint8_t* b, bool punctured, int t)
{
    if (!punctured)
        return filter<0x14>(a) ^ filter<0x1F>(b);
    const bytes step = load<bytes>(phase.of + t);
    return step == 0   ? filter<0xCA08>(a) ^ filter<0xA04B>(b)
           : step == 1 ? filter<0x341B>(a) ^ filter<0x2DB2>(b)
                       : filter<0x0CA6>(a) ^ filter<0x0A01>(b);
}

//! Bit 0 is the decision, and bit 1 says that there is one.
template <int Width>
struct decide_body {
    static void run(size_t steps, const float* soft, uint8_t* a, uint8_t* b)
    {
        cover<Width>(steps, [=](size_t start) {
            const float* const from = soft + 2 * start;
            uint8_t both[2 * Width], rows[2][Width];
            for (int i = 0; i < 2 * Width; ++i)
                both[i] = (from[i] < 0 ? 3 : 0) | (from[i] > 0 ? 2 : 0);
            for (int t = 0; t < Width; ++t)
                for (int p = 0; p < 2; ++p)
                    rows[p][t] = both[2 * t + p];
            __builtin_memcpy(a + start, rows[0], Width);
            __builtin_memcpy(b + start, rows[1], Width);
        });
    }
};

} // namespace

bool read_clean(const float* soft, size_t steps, bool punctured, uint8_t* bits)
{
    uint8_t rows[3][past + stretch] = {};
    uint8_t *const a = rows[0] + past, *const b = rows[1] + past,
                   *const input = rows[2] + past;
    for (size_t start = 0; start < steps; start += stretch) {
        const int count = steps - start < stretch ? steps - start : stretch;
        widest<lanes, decide_body>(count, soft + 2 * start, a, b);
        __builtin_memset(a + count, 0, stretch - count);
        __builtin_memset(b + count, 0, stretch - count);
        for (int t = 0; t < count; t += lanes)
            store(input + t, invert(a + t, b + t, punctured, t) & 1);

        const size_t left = start + memory < steps ? steps - memory - start : 0;
        const int message = left < stretch ? left : stretch;
        __builtin_memset(input + message, 0, stretch - message);
        bytes wrong{};
        for (int t = 0; t < count; t += lanes) {
            const bytes first = load<bytes>(a + t), second = load<bytes>(b + t);
            wrong |= (filter<polynomials[0]>(input + t) ^ first) & first >> 1;
            wrong |= (filter<polynomials[1]>(input + t) ^ second) & second >> 1;
        }
        uint64_t any = 0;
        for (int i = 0; i < lanes / 8; ++i)
            any |= vec<uint64_t, lanes / 8>(wrong)[i];
        if (any)
            return false;
        if (message)
            __builtin_memcpy(bits + start, input, message);
        for (uint8_t* row : rows)
            __builtin_memcpy(row, row + stretch, past);
    }
    return true;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
