// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the LDPC codes. A whole row of blocks is worked on at once.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

constexpr int ldpc_columns = 24;
constexpr int ldpc_max_rows = 12;
constexpr int ldpc_max_blocks = 88;
constexpr int ldpc_max_degree = 22;
constexpr int ldpc_max_z = 81;

//! The entries in a buffer for one word; vectors run past the end of its last column.
constexpr int ldpc_room = ldpc_columns * ldpc_max_z + 32;

//! The entries that a decoder keeps for each column.
constexpr int ldpc_column_room = 224;

constexpr int ldpc_unit = 64; //!< the 16-bit level of a log-likelihood ratio of 1

//! The greatest level of 16 or of 8 bits.
template <class Level>
constexpr Level ldpc_certain = sizeof(Level) == 2 ? 8191 : 31;

//! The nonzero blocks of a prototype, row by row, over its first `message_columns`
//! message columns and then its parity columns. Words hold those columns end to end.
struct ldpc_graph {
    struct block {
        uint8_t column, shift;

        // Places among a decoder's beliefs, where a column lies twice over, as its last
        // check rotated it. This block's rotation of it begins at one place in the first
        // iteration, at another in the later ones, and at a third between iterations.
        uint16_t first_read, read, final_read;
        uint16_t writes[2];
    };

    int z; //!< 27, 54 or 81
    int rows;
    int message_columns;
    uint8_t row_starts[ldpc_max_rows + 1];
    block blocks[ldpc_max_blocks];
    uint16_t results[ldpc_columns]; //!< where each column begins between iterations
};

//! Every instruction set gives the same results.
struct ldpc_kernels {
    //! Writes the parity columns of a word from its message columns.
    void (*encode)(const ldpc_graph& graph, uint8_t* word);

    //! 1 for each negative value.
    void (*decide)(const float* soft, uint8_t* bits, size_t count);

    /*!
     * The binary logarithm, in 128ths, of the gain at which the values would hold
     * `information` bits each if they were true log-likelihood ratios.
     */
    int (*log_gain)(const float* soft, size_t count, float information);

    //! Applies that gain. Only zero and NaN become 0.
    void (*quantize)(const float* soft, int log_gain, int16_t* levels, size_t count);

    //! Writes the message columns, and returns whether every check is met.
    bool (*decode)(const ldpc_graph& graph,
                   const int16_t* levels,
                   int iterations,
                   uint8_t* word);

    //! Scales the values by their mean size, unless that is out of range.
    bool (*quantize_coarsely)(const float* soft, int8_t* levels, size_t count);

    //! decode() by min-sum, which is twice as fast but mends fewer words.
    bool (*decode_coarsely)(const ldpc_graph& graph,
                            const int8_t* levels,
                            int iterations,
                            uint8_t* word);
};

} // namespace gr::intforce::core::simd
