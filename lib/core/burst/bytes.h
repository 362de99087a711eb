// SPDX-License-Identifier: GPL-3.0-or-later
// What the header and the payload do alike with their bytes.
#pragma once

#include <zlib.h>
#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::burst {

constexpr int crc_bytes = 4; //!< of the CRC-32 of zlib and Ethernet

inline void write_big_endian(uint64_t value, int count, uint8_t* bytes)
{
    for (int i = count - 1; i >= 0; i--, value >>= 8)
        bytes[i] = value;
}

inline uint64_t read_big_endian(const uint8_t* bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

//! Its own inverse. Not a shift register, so it cannot cancel the scrambler inside a
//! frame.
inline void randomize(uint32_t seed, uint8_t* bytes, size_t count)
{
    // Eight steps of the generator are one step of another, so eight run side by side.
    constexpr uint32_t multiplier = 1664525u, increment = 1013904223u;
    uint32_t states[8], leap_multiplier = 1, leap_increment = 0;
    for (uint32_t& state : states) {
        state = seed = multiplier * seed + increment;
        leap_multiplier *= multiplier;
        leap_increment = multiplier * leap_increment + increment;
    }
    for (size_t first = 0; first < count; first += 8)
        for (size_t i = 0; i < 8 && first + i < count; i++) {
            bytes[first + i] ^= states[i] >> 24;
            states[i] = leap_multiplier * states[i] + leap_increment;
        }
}

} // namespace gr::intforce::core::burst
