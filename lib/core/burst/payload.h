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

//! The reverse. It writes `packet` as it was decoded, right or wrong, and completes the
//! sequence number if the CRC holds.
bool unseal(header& fields,
            const layout& shape,
            const uint8_t* bytes,
            std::vector<uint8_t>& packet);

} // namespace gr::intforce::core::burst
