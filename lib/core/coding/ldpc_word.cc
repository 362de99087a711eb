// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_word.h"

#include "ldpc_tables.h"

#include <algorithm>

namespace gr::intforce::core {
namespace {

constexpr int iterations = 30, coarse_iterations = 8;
constexpr int16_t drowned = simd::ldpc_unit / 8;

const simd::ldpc_kernels& kernels() { return simd::active<simd::ldpc_kernels>(); }

/*!
 * Shortening leaves a prototype's densest columns, which suit rate 1/2 best. Otherwise
 * the less that is punctured, the better.
 */
const ldpc_prototype& prototype_for(int length, int dimension)
{
    const ldpc_prototype* family = ldpc_prototypes.data(); // four rates of one length
    while (simd::ldpc_columns * family->z < length ||
           family[3].message_bits() < dimension)
        family += 4;
    const int parity = length - dimension;
    if (family->message_bits() >= dimension && family->parity_bits() < 2 * parity)
        return *family;
    const ldpc_prototype* chosen = family + 3;
    while (chosen->parity_bits() < parity && chosen > family &&
           chosen[-1].message_bits() >= dimension)
        --chosen;
    return *chosen;
}

//! Fills in the places at which a decoder reads and writes.
void place_beliefs(simd::ldpc_graph& graph)
{
    uint8_t turned[simd::ldpc_columns] = {};
    const auto place = [&](int column, int shift) {
        return column * simd::ldpc_column_room +
               (shift - turned[column] + graph.z) % graph.z;
    };
    simd::ldpc_graph::block* const end = graph.blocks + graph.row_starts[graph.rows];
    for (auto* b = graph.blocks; b != end; ++b) {
        b->first_read = place(b->column, b->shift);
        turned[b->column] = b->shift;
    }
    for (int c = 0; c < graph.message_columns; ++c)
        graph.results[c] = place(c, 0);
    for (auto* b = graph.blocks; b != end; ++b)
        b->final_read = place(b->column, b->shift);
    for (auto* b = graph.blocks; b != end; ++b) {
        b->read = place(b->column, b->shift);
        turned[b->column] = b->shift;
        // Most parity columns are never rotated, and need no second copy.
        b->writes[0] = b->column * simd::ldpc_column_room;
        b->writes[1] = b->writes[0] + (b->column > graph.message_columns ? 0 : graph.z);
    }
}

simd::ldpc_graph graph_of(const ldpc_prototype& prototype, int message_columns)
{
    const int rows = prototype.rows;
    simd::ldpc_graph graph{ prototype.z, rows, message_columns, {}, {}, {} };
    uint8_t blocks = 0;
    const auto add = [&](int column, int shift) {
        graph.blocks[blocks++] = { uint8_t(column), uint8_t(shift), 0, 0, 0, {} };
    };
    for (int r = 0; r < rows; ++r) {
        const int8_t* shifts = prototype.shifts + r * prototype.message_columns();
        for (int c = 0; c < message_columns; ++c)
            if (shifts[c] >= 0)
                add(c, shifts[c]);
        if (r == 0 || r == rows / 2 || r == rows - 1)
            add(message_columns, r != rows / 2);
        for (int c = std::max(r, 1); c <= r + 1 && c < rows; ++c)
            add(message_columns + c, 0);
        graph.row_starts[r + 1] = blocks;
    }
    place_beliefs(graph);
    return graph;
}

} // namespace

ldpc_word::ldpc_word(int length, int dimension) : d_length(length), d_dimension(dimension)
{
    const ldpc_prototype& prototype = prototype_for(length, dimension);
    const int z = prototype.z;
    d_graph = graph_of(prototype, (dimension + z - 1) / z);

    // A punctured column merges two checks. Columns 1, 3, 5, ... go first, then 2, 6, 10,
    // then 4, 8 and 0, so that the merged checks grow evenly.
    int surplus = prototype.parity_bits() - (length - dimension);
    for (int step = 1; step <= 16; step *= 2)
        for (int c = step % 16; c < prototype.rows; c += 2 * step) {
            const int dropped = std::clamp(surplus, 0, z);
            d_sent[c] = z - dropped;
            surplus -= dropped;
        }
}

template <class Use>
int ldpc_word::for_each_stretch(Use use) const
{
    int place = 0, start = 0, end = d_dimension;
    for (int c = 0; c < d_graph.rows; ++c) {
        const int column = (d_graph.message_columns + c) * d_graph.z;
        if (column != end) {
            use(place, start, end - start);
            place += end - start;
            start = column;
        }
        end = column + d_sent[c];
    }
    use(place, start, end - start);
    return place + end - start;
}

void ldpc_word::encode(const uint8_t* message, uint8_t* codeword) const
{
    uint8_t word[simd::ldpc_room];
    std::copy_n(message, d_dimension, word);
    std::fill_n(word + d_dimension, d_graph.z + 32, 0);
    kernels().encode(d_graph, word);
    const int sent = for_each_stretch([&](int place, int position, int count) {
        std::copy_n(word + position, count, codeword + place);
    });
    std::copy_n(codeword, d_length - sent, codeword + sent);
}

template <class Level>
bool ldpc_word::propagate(const Level* received, uint8_t* word) const
{
    constexpr Level limit = simd::ldpc_certain<Level>;
    Level levels[simd::ldpc_room];
    const int parity = d_graph.message_columns * d_graph.z;
    std::fill(levels + d_dimension, levels + parity, limit);
    std::fill_n(levels + parity, d_graph.rows * d_graph.z + 32, 0);
    const int sent = for_each_stretch([&](int place, int position, int count) {
        std::copy_n(received + place, count, levels + position);
    });
    if (sent < d_length)
        for_each_stretch([&](int place, int position, int count) {
            for (int i = 0; i < std::min(count, d_length - sent - place); ++i) {
                const Level sum = received[place + i] + received[sent + place + i];
                levels[position + i] = std::clamp<Level>(sum, -limit, limit);
            }
        });
    if constexpr (sizeof(Level) == 1)
        return kernels().decode_coarsely(d_graph, levels, coarse_iterations, word);
    else
        return kernels().decode(d_graph, levels, iterations, word);
}

//! A few decibels above the threshold, this mends nearly every word.
bool ldpc_word::decode_quickly(const int8_t* soft, uint8_t* message) const
{
    int16_t weak = 0; // zeros would meet every check
    for (int i = 0; i < d_length; ++i)
        weak += soft[i] == 0;
    uint8_t word[simd::ldpc_room];
    if (weak > (d_length - d_dimension) / 3 || !propagate(soft, word))
        return false;
    std::copy_n(word, d_dimension, message);
    return true;
}

void ldpc_word::correct(const float* soft, uint8_t* word) const
{
    // The scale is unknown, and matters only near the code's threshold: assume that.
    const float rate = float(d_dimension) / d_length;
    const int gain = kernels().log_gain(soft, d_length, rate * (1.4f - 0.4f * rate));
    int16_t received[max_length];
    kernels().quantize(soft, gain, received, d_length);
    const bool met = propagate(received, word);

    // Strong values may have set that gain, and drowned so many others that they leave no
    // codeword, or several. Then the gain that suits the weak ones gets a turn.
    const auto is_drowned = [&](int i) {
        return (received[i] != 0) & (received[i] <= drowned) & (received[i] >= -drowned);
    };
    int16_t count = 0;
    for (int i = 0; i < d_length; ++i)
        count += is_drowned(i);
    if (count <= (d_length - d_dimension) / (met ? 2 : 4))
        return;
    float weak[max_length];
    for (int i = 0, next = 0; next < count; next += is_drowned(i++))
        weak[next] = soft[i];
    kernels().quantize(soft, kernels().log_gain(weak, count, 0.2f), received, d_length);
    uint8_t other[simd::ldpc_room];
    if (propagate(received, other))
        std::copy_n(other, d_dimension, word);
}

void ldpc_word::decode(const float* soft, uint8_t* message) const
{
    uint8_t word[simd::ldpc_room], again[max_length];
    kernels().decide(soft, word, d_length);
    encode(word, again);
    if (!std::equal(again, again + d_length, word)) {
        int8_t levels[max_length];
        if (kernels().quantize_coarsely(soft, levels, d_length) &&
            decode_quickly(levels, message))
            return;
        correct(soft, word);
    }
    std::copy_n(word, d_dimension, message);
}

} // namespace gr::intforce::core
