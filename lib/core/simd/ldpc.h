// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the LDPC codes. A whole row of blocks is worked on at once.
#pragma once

#include "dispatch.h"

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

constexpr int ldpc_unit = 64;      //!< the level of a log-likelihood ratio of 1
constexpr int ldpc_certain = 8191; //!< the greatest level

//! The nonzero blocks of a prototype, row by row, over its first `message_columns`
//! message columns and then its parity columns. Words hold those columns end to end.
struct ldpc_graph {
    struct block {
        uint8_t column, shift;
    };

    int z; //!< 27, 54 or 81
    int rows;
    int message_columns;
    uint8_t row_starts[ldpc_max_rows + 1];
    block blocks[ldpc_max_blocks];
};

//! The arithmetic is exact, so every instruction set gives the same results.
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
};

} // namespace gr::intforce::core::simd
