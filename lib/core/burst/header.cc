// SPDX-License-Identifier: GPL-3.0-or-later
#include "header.h"
#include "bytes.h"
#include "coding/code_table.h"
#include "coding/multilevel.h"
#include "coding/precoder.h"
#include "layout.h"
#include <algorithm>
#include <stdexcept>

namespace gr::intforce::core::burst {
namespace {

constexpr int field_bytes = 7;

template <typename List, typename T>
size_t index_of(const List& list, const T& value)
{
    return std::find(list.begin(), list.end(), value) - list.begin();
}

void check(const header& fields)
{
    const qam constellation(fields.order);
    if (find_code(fields.code).levels[constellation.bits - 1].empty())
        codes_by_name(
            fields.code, constellation, least_codeword); // says why, unless uncoded
    if (find_code(fields.code).mcs &&
        (fields.group != n_data || !find_precoder(fields.precoder).is_plain()))
        throw std::invalid_argument("an mcs has a group of 48, and no precoder");
    if (fields.retrain &&
        (fields.retrain < least_retrain || fields.retrain > most_retrain))
        throw std::invalid_argument(
            "retrain=" + std::to_string(fields.retrain) + " is neither 0 nor from " +
            std::to_string(least_retrain) + " to " + std::to_string(most_retrain));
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
    return crc32(0, bytes.data(), field_bytes);
}

} // namespace

int version_of(const header& fields)
{
    const bool plain = fields.retrain == 0 && find_precoder(fields.precoder).is_plain();
    return std::max(plain ? 1 : 2, find_code(fields.code).first_version);
}

packed_header pack(const header& fields)
{
    check(fields);
    const named_code& code = find_code(fields.code);
    const int sent_version = version_of(fields);
    uint64_t word = sent_version;
    if (code.mcs) {
        word = word << 8 | code.mcs;
    } else {
        word = word << 2 | (qam(fields.order).bits - 1);
        word = word << 3 | code.header_number;
        word = word << 3 | (code.is_code() ? index_of(group_sizes, fields.group) : 0);
    }
    word = word << 12 | (fields.length - 1);
    if (sent_version == 1) {
        word = word << 32 | fields.sequence;
    } else {
        word = word << 3 | find_precoder(fields.precoder).header_number;
        word = word << 8 | fields.retrain;
        word = word << (5 + 16) | (fields.sequence & 0xFFFF);
    }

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
    const bool first = word >> 52 == 1;
    const int mcs = word >> 52 == 3 ? word >> 44 & 0xFF : 0;
    if (mcs > highest_mcs)
        return header_status::unknown;
    const named_code* const code =
        mcs ? &mcs_code(mcs) : numbered(code_table(), word >> 47 & 7);
    const precoder* const precoding =
        numbered(precoder_table(), first ? 0 : word >> 29 & 7);
    if (!code || !precoding)
        return header_status::unknown;

    const header read{ mcs ? mcs_order(mcs) : 4 << 2 * (word >> 50 & 3),
                       code->name,
                       mcs ? n_data : group_sizes[word >> 44 & 7],
                       int(word >> 32 & 0xFFF) + 1,
                       uint32_t(first ? word : word & 0xFFFF),
                       precoding->name,
                       first ? 0 : int(word >> 21 & 0xFF) };
    // Whatever this release would not have sent so is from a later one.
    try {
        if (pack(read) != bytes)
            return header_status::unknown;
    } catch (const std::invalid_argument&) {
        return header_status::unknown;
    }
    fields = read;
    return header_status::ok;
}

} // namespace gr::intforce::core::burst
