// SPDX-License-Identifier: GPL-3.0-or-later
// Between a packet and the bytes that a burst's frames carry.
#pragma once

#include "layout.h"

namespace gr::intforce::core::burst {

//! Adds the CRC, fills up and randomizes: `fields.length` bytes to `shape.bytes`.
void seal(const header& fields,
          const layout& shape,
          const uint8_t* packet,
          uint8_t* bytes);

//! The reverse. Only if the CRC holds does it write `packet`, and complete the sequence
//! number.
bool unseal(header& fields,
            const layout& shape,
            const uint8_t* bytes,
            std::vector<uint8_t>& packet);

//! The packet as it was decoded, right or wrong.
std::vector<uint8_t>
unchecked_packet(const header& fields, const layout& shape, const uint8_t* bytes);

} // namespace gr::intforce::core::burst
