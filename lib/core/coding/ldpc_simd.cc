// SPDX-License-Identifier: GPL-3.0-or-later
// A column of z values is stored twice over, so that any rotation of it is a plain load.
// Lanes past z then repeat the first lanes, and need no masks.
#include "ldpc_simd.h"
#include "soft_sizes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

template <int Z>
void encode(const ldpc_graph& graph, uint8_t* word)
{
    constexpr int lanes = vector_bytes < 32 ? vector_bytes : 32;
    constexpr int width = (Z + lanes - 1) / lanes;
    using V = vec<uint8_t, lanes>;
    const int used = graph.message_columns, rows = graph.rows;

    uint8_t twice[ldpc_columns][Z + width * lanes];
    for (int c = 0; c < used; ++c)
        for (const int at : { 0, Z })
            for (int v = 0; v < width; ++v)
                store(twice[c] + at + v * lanes, load<V>(word + c * Z + v * lanes));

    // All other parity columns cancel in the sum of the rows, which leaves the first.
    V sums[ldpc_max_rows][width], first[width] = {};
    for (int r = 0; r < rows; ++r) {
        V sum[width] = {};
        for (auto* b = graph.blocks + graph.row_starts[r]; b->column < used; ++b)
            for (int v = 0; v < width; ++v)
                sum[v] ^= load<V>(twice[b->column] + b->shift + v * lanes);
        for (int v = 0; v < width; ++v)
            first[v] ^= sums[r][v] = sum[v];
    }
    uint8_t* parity = word + used * Z;
    V column[width];
    for (const int at : { 0, Z })
        for (int v = 0; v < width; ++v)
            store(parity + at + v * lanes, first[v]);
    for (int v = 0; v < width; ++v)
        column[v] = load<V>(parity + 1 + v * lanes);
    for (int r = 0; r + 1 < rows; ++r)
        for (int v = 0; v < width; ++v) {
            column[v] ^= r == rows / 2 ? sums[r][v] ^ first[v] : sums[r][v];
            store(parity + (r + 1) * Z + v * lanes, column[v]);
        }
}

void decide(const float* __restrict soft, uint8_t* __restrict bits, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        bits[i] = soft[i] < 0;
}

// Read as an integer, a float's size is nearly its logarithm, with 2^23 to the octave.
constexpr int32_t infinity_bits = 0x7F800000, one_bits = 0x3F800000;
constexpr int octave = 128, log_shift = 16;

int32_t size_bits(const float* x)
{
    const int32_t size = load<int32_t>(x) & 0x7FFFFFFF;
    return size > infinity_bits ? 0 : size;
}

/*!
 * The information in a ratio L rises from 0 to 1 bit about linearly in log |L|, between
 * 0.8 and 4.5. So values far above or below the rest cannot sway the gain.
 */
int log_gain(const float* soft, size_t count, float information)
{
    constexpr int ramp = 5 * octave / 2, foot = (one_bits >> log_shift) - octave / 3;
    constexpr int samples = 256;
    int16_t logs[samples];
    int present = 0;
    // Steps of the golden ratio fall in with no period of the values. Each takes a few
    // neighbours, which is quicker.
    constexpr uint32_t run = 8;
    for (uint32_t i = 0; i < samples / run; ++i) {
        const size_t first =
            uint64_t(i * 0x9E3779B9u) * (larger<size_t>(count, run) - run + 1) >> 32;
        if (count >= run)
            for (uint32_t j = 0; j < run; ++j)
                logs[i * run + j] = size_bits(soft + first + j) >> log_shift;
        else
            for (uint32_t j = 0; j < run; ++j)
                logs[i * run + j] = size_bits(soft + j % count) >> log_shift;
    }
    for (const int16_t log : logs)
        present += log > 0;
    const int wanted =
        lesser(int(information * samples * ramp), present * ramp * 31 / 32);

    int start = 0; // of the ramp
    for (int step = 1 << 14; step >= octave / 16; step /= 2) {
        const int16_t trial = start + step;
        int held = 0;
        for (const int16_t log : logs)
            held += lesser<int16_t>(larger<int16_t>(log - trial, 0), ramp);
        if (held >= wanted)
            start = trial;
    }
    return foot - start;
}

void quantize(const float* __restrict soft,
              int log_gain,
              int16_t* __restrict levels,
              size_t count)
{
    // The gain is split in two, so that neither factor can overflow.
    const int32_t half = one_bits + log_gain * (1 << (log_shift - 1));
    const float root = load<float>(&half);
    const float factor = root * ldpc_unit;
    for (size_t i = 0; i < count; ++i) {
        const int size =
            clamp(__builtin_fabsf(soft[i]) * root * factor, 1, ldpc_certain<int16_t>);
        levels[i] = soft[i] > 0 ? size : soft[i] < 0 ? -size : 0;
    }
}

bool quantize_coarsely(const float* __restrict soft,
                       int8_t* __restrict levels,
                       size_t count)
{
    constexpr float limit = ldpc_certain<int8_t>, mean = 10;
    const float scale = mean * count / total_size(soft, count);
    if (!(scale > 1e-30f && scale < 1e30f))
        return false;
    const float greatest = limit / scale;
    for (size_t i = 0; i < count; ++i) {
        const int32_t size = lesser(size_bits(soft + i), load<int32_t>(&greatest));
        const int32_t level = (int32_t(load<float>(&size) * (2 * scale)) + 1) >> 1;
        levels[i] = load<int32_t>(soft + i) < 0 ? -level : level;
    }
    return true;
}

/*!
 * Layered belief propagation. A check answers its weakest input with the exact
 * combination of the others, and the others with that of all (Jones and others, 2003).
 * On levels of 8 bits, it answers each with the least of the others.
 */
template <class Level, int Z>
class layered_decoder
{
public:
    layered_decoder(const ldpc_graph& graph, const Level* levels) : d_graph(graph)
    {
        for (int c = 0; c < graph.message_columns + graph.rows; ++c)
            for (const int at : { 0, Z, 2 * Z })
                for (int v = 0; v < (at < 2 * Z ? width : 1); ++v)
                    store(d_beliefs + c * ldpc_column_room + at + v * lanes,
                          load<V>(levels + c * Z + v * lanes));
    }

    template <bool First>
    void iterate()
    {
        for (int r = 0; r < d_graph.rows; ++r)
            update<First>(d_graph.row_starts[r], d_graph.row_starts[r + 1]);
    }

    bool checks_are_met() const
    {
        for (int r = 0; r < d_graph.rows; ++r) {
            V signs[width] = {}, any{};
            for (int b = d_graph.row_starts[r]; b < d_graph.row_starts[r + 1]; ++b) {
                const Level* from = d_beliefs + d_graph.blocks[b].final_read;
                for (int v = 0; v < width; ++v)
                    signs[v] ^= load<V>(from + v * lanes);
            }
            for (const V sign : signs)
                any |= sign;
            uint64_t bits = 0;
            for (size_t i = 0; i < sizeof(V) / 8; ++i)
                bits |= vec<uint64_t, sizeof(V) / 8>(any < 0)[i];
            if (bits)
                return false;
        }
        return true;
    }

    void read(uint8_t* word) const
    {
        for (int c = 0; c < d_graph.message_columns; ++c) {
            const Level* __restrict from = d_beliefs + d_graph.results[c];
            uint8_t* __restrict to = word + c * Z;
            for (int i = 0; i < width * lanes; ++i)
                to[i] = from[i] < 0;
        }
    }

private:
    static constexpr bool coarse = sizeof(Level) == 1;
    static constexpr int lanes =
        coarse && vector_bytes < 64 ? vector_bytes : vector_bytes / 2;
    static constexpr int width = (Z + lanes - 1) / lanes;
    static_assert((2 * width + 1) * lanes <= ldpc_column_room);
    using V = vec<Level, lanes>;

    //! Twelve answers and a level then sum without overflow.
    static constexpr Level answer_limit = coarse ? 8 : 2047;

    //! The size of the ratio of a sum modulo 2, with ln(1 + e^-x) as (2.5 - x)⁺ / 4.
    static V combine(V a, V b)
    {
        const V low = lesser(a, b), high = larger(a, b);
        if constexpr (coarse) {
            return low;
        } else {
            const V knee = V{} + Level(ldpc_unit * 5 / 2);
            return low - ((lesser(high + low, knee) - lesser(high - low, knee)) >> 2);
        }
    }

    static V size(V x) { return x < 0 ? -x : x; }

    static V signed_as(V sign, V x) { return sign < 0 ? -x : x; }

    template <bool First>
    void update(int begin, int end)
    {
        const ldpc_graph::block* const blocks = d_graph.blocks;
        constexpr int together = width % 3 ? width % 2 ? 1 : 2 : 3;
        V least[width], others[width], signs[width];
        for (int v = 0; v < width; ++v) {
            least[v] = others[v] = V{} + answer_limit;
            signs[v] = V{};
        }
        for (int start = 0; start < width; start += together)
            for (int b = begin; b < end; ++b) {
                const Level* from =
                    d_beliefs + (First ? blocks[b].first_read : blocks[b].read);
                for (int v = start; v < start + together; ++v) {
                    V input = load<V>(from + v * lanes);
                    if constexpr (!First)
                        input -= d_answers[b][v];
                    d_answers[b][v] = input; // until it is answered
                    signs[v] ^= input;
                    others[v] = combine(others[v], larger(size(input), least[v]));
                    least[v] = lesser(size(input), least[v]);
                }
            }

        for (int start = 0; start < width; start += together) {
            V all[together], rest[together];
            for (int i = 0, v = start; i < together; ++i, ++v) {
                all[i] = signed_as(signs[v], combine(others[v], least[v]));
                rest[i] = signed_as(signs[v], others[v]);
            }
            for (int b = begin; b < end; ++b) {
                Level *const to = d_beliefs + blocks[b].writes[0],
                             *const again = d_beliefs + blocks[b].writes[1];
                for (int i = 0, v = start; i < together; ++i, ++v) {
                    const V input = d_answers[b][v];
                    const V answer =
                        signed_as(input, size(input) == least[v] ? rest[i] : all[i]);
                    d_answers[b][v] = answer;
                    store(to + v * lanes, input + answer);
                    store(again + v * lanes, input + answer);
                }
            }
        }
    }

    const ldpc_graph& d_graph;
    alignas(vector_bytes) Level d_beliefs[ldpc_columns * ldpc_column_room];
    V d_answers[ldpc_max_blocks][width];
};

template <class Level, int Z>
bool decode(const ldpc_graph& graph, const Level* levels, int iterations, uint8_t* word)
{
    layered_decoder<Level, Z> decoder(graph, levels);
    decoder.template iterate<true>();
    bool met;
    while (!(met = decoder.checks_are_met()) && --iterations > 0)
        decoder.template iterate<false>();
    decoder.read(word);
    return met;
}

void encode_any(const ldpc_graph& graph, uint8_t* word)
{
    (graph.z == 27 ? encode<27> : graph.z == 54 ? encode<54> : encode<81>)(graph, word);
}

template <class Level>
bool decode_any(const ldpc_graph& graph,
                const Level* levels,
                int iterations,
                uint8_t* word)
{
    const auto run = graph.z == 27   ? decode<Level, 27>
                     : graph.z == 54 ? decode<Level, 54>
                                     : decode<Level, 81>;
    return run(graph, levels, iterations, word);
}

} // namespace

template <>
const ldpc_kernels& table()
{
    static const ldpc_kernels all{ encode_any,
                                   decide,
                                   log_gain,
                                   quantize,
                                   decode_any<int16_t>,
                                   quantize_coarsely,
                                   decode_any<int8_t> };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
