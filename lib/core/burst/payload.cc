// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload.h"

#include "bytes.h"

namespace gr::intforce::core::burst {
namespace {

// It covers the header's fields, so a payload cannot pass under another burst's header.
uint32_t checksum(const header& fields, const uint8_t* bytes, size_t count)
{
    const packed_header head = pack(fields);
    return crc32(crc32(0, head.data(), head.size() - crc_bytes), bytes, count);
}

//! The bits of the sequence number that the header holds.
int header_bits(const layout& shape) { return 32 - 8 * shape.sequence_bytes; }

uint32_t seed(const header& fields, const layout& shape)
{
    return fields.sequence & ((uint64_t(1) << header_bits(shape)) - 1);
}

} // namespace

void seal(const header& fields,
          const layout& shape,
          const uint8_t* packet,
          uint8_t* bytes)
{
    const size_t checked = shape.sequence_bytes + fields.length;
    write_big_endian(
        uint64_t(fields.sequence) >> header_bits(shape), shape.sequence_bytes, bytes);
    std::fill(std::copy_n(packet, fields.length, bytes + shape.sequence_bytes),
              bytes + shape.bytes,
              0);
    write_big_endian(checksum(fields, bytes, checked), crc_bytes, bytes + checked);
    randomize(seed(fields, shape), bytes, shape.bytes);
}

bool unseal(header& fields,
            const layout& shape,
            const uint8_t* bytes,
            std::vector<uint8_t>& packet)
{
    const size_t checked = shape.sequence_bytes + fields.length;
    std::vector<uint8_t> plain(bytes, bytes + checked + crc_bytes);
    randomize(seed(fields, shape), plain.data(), plain.size());
    packet.assign(&plain[shape.sequence_bytes], &plain[checked]);
    if (read_big_endian(&plain[checked], crc_bytes) !=
        checksum(fields, plain.data(), checked))
        return false;
    fields.sequence |= read_big_endian(plain.data(), shape.sequence_bytes)
                       << header_bits(shape);
    return true;
}

} // namespace gr::intforce::core::burst
