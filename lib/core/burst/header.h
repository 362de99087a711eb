// SPDX-License-Identifier: GPL-3.0-or-later
// The burst link's header. docs/waveform.md is the specification.
#pragma once

#include "types.h"
#include <array>
#include <string>
#include <vector>

namespace gr::intforce::core::burst {

constexpr int least_retrain = 4, most_retrain = 255;
constexpr int max_payload = 4096;
constexpr int least_codeword = 32; //!< bits; the lowest rate then still carries a byte

//! How many subcarriers may share a codeword. The header carries an index into this.
constexpr std::array<int, 8> group_sizes{ 48, 24, 12, 8, 6, 4, 2, 1 };

struct header {
    int order;
    std::string code;
    int group;         //!< subcarriers per codeword; 48 without a code
    int length;        //!< of the payload, in bytes
    uint32_t sequence; //!< of which a header from version 2 on holds only the low 16 bits
    std::string precoder = "none";
    int retrain = 0; //!< payload symbols from one training to the next; 0 for never
};

enum class header_status {
    ok,
    damaged,
    unknown, //!< intact, but of a version or with settings that this release does not
             //!< have
};

//! The earliest version of the waveform that has these settings.
int version_of(const header& fields);

//! Seven bytes of fields, and their CRC-32.
using packed_header = std::array<uint8_t, 11>;

//! Throws std::invalid_argument, naming the field, unless the waveform has these
//! settings.
packed_header pack(const header& fields);

//! Takes any bytes. Fills in `fields` only if they are ok.
header_status parse(const packed_header& bytes, header& fields);

} // namespace gr::intforce::core::burst
