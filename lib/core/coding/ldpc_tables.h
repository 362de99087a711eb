// SPDX-License-Identifier: GPL-3.0-or-later
// The twelve LDPC codes of 802.11n.
#pragma once

#include "ldpc_simd.h"

#include <array>

namespace gr::intforce::core {

/*!
 * A parity-check matrix of `rows` by 24 blocks, each z by z. Check i of a block with
 * shift s takes bit (i + s) % z, and a negative shift marks a block of zeros.
 *
 * The parity columns are alike in all twelve. The first has the shifts 1, 0 and 1 in its
 * top, middle and bottom rows. Each later column c has shift 0 in rows c - 1 and c.
 */
struct ldpc_prototype {
    int z;
    int rows;
    const int8_t* shifts; //!< rows by message_columns()

    int message_columns() const { return simd::ldpc_columns - rows; }
    int message_bits() const { return message_columns() * z; }
    int parity_bits() const { return rows * z; }
};

//! By length, then by rate.
extern const std::array<ldpc_prototype, 12> ldpc_prototypes;

} // namespace gr::intforce::core
