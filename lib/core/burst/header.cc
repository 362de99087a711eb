// SPDX-License-Identifier: GPL-3.0-or-later
#include "bytes.h"
#include <gnuradio/intforce/core/burst_format.h>
#include <gnuradio/intforce/core/multilevel.h>
#include <algorithm>
#include <stdexcept>

namespace gr::intforce::core::burst {
namespace {

const std::array<std::string, 3> codes{ "none", "cc-1/2", "cc-3/4" };

constexpr int field_bytes = 7;

template <typename List, typename T>
size_t index_of(const List& list, const T& value)
{
    return std::find(list.begin(), list.end(), value) - list.begin();
}

void check(const header& fields)
{
    codes_by_name(fields.code, qam(fields.order), least_codeword);
    if (index_of(codes, fields.code) == codes.size())
        throw std::invalid_argument("the burst waveform has no code='" + fields.code +
                                    "'");
    if (index_of(group_sizes, fields.group) == group_sizes.size())
        throw std::invalid_argument("group=" + std::to_string(fields.group) +
                                    " is not one of 48, 24, 12, 8, 6, 4, 2, 1");
    if (fields.length < 1 || fields.length > max_payload)
        throw std::invalid_argument("a burst carries 1 to " +
                                    std::to_string(max_payload) + " bytes, not " +
                                    std::to_string(fields.length));
}

uint32_t checksum(const packed_header& bytes)
{
    crc32 crc;
    crc.process_bytes(bytes.data(), field_bytes);
    return crc.checksum();
}

} // namespace

packed_header pack(const header& fields)
{
    check(fields);
    uint64_t word = version;
    word = word << 2 | (qam(fields.order).bits - 1);
    word = word << 3 | index_of(codes, fields.code);
    word = word << 3 | (fields.code == "none" ? 0 : index_of(group_sizes, fields.group));
    word = word << 12 | (fields.length - 1);
    word = word << 32 | fields.sequence;

    packed_header bytes;
    write_big_endian(word, field_bytes, bytes.data());
    write_big_endian(checksum(bytes), crc_bytes, &bytes[field_bytes]);
    return bytes;
}

header_status parse(const packed_header& bytes, header& fields)
{
    if (read_big_endian(&bytes[field_bytes], crc_bytes) != checksum(bytes))
        return header_status::damaged;
    const uint64_t word = read_big_endian(bytes.data(), field_bytes);
    const size_t code = word >> 47 & 7, layout = word >> 44 & 7;
    if (word >> 52 != version || code >= codes.size() || (code == 0 && layout != 0))
        return header_status::unknown;

    const header read{ 4 << 2 * (word >> 50 & 3),
                       codes[code],
                       group_sizes[layout],
                       int(word >> 32 & 0xFFF) + 1,
                       uint32_t(word) };
    try {
        check(read);
    } catch (const std::invalid_argument&) {
        return header_status::unknown;
    }
    fields = read;
    return header_status::ok;
}

} // namespace gr::intforce::core::burst
