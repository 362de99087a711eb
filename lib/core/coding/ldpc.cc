// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"

#include <algorithm>
#include <charconv>
#include <stdexcept>

namespace gr::intforce::core {
namespace {

size_t dimension_at(size_t length, const std::string& rate)
{
    uint16_t above = 0, below = 0;
    const char* const end = rate.data() + rate.size();
    const char* const slash = std::from_chars(rate.data(), end, above).ptr;
    const bool fraction = slash != end && *slash == '/' &&
                          std::from_chars(slash + 1, end, below).ptr == end;
    if (!fraction || below == 0 || 6 * above < below || 12 * above > 11 * below)
        throw std::invalid_argument("rate='" + rate +
                                    "' is not a fraction from 1/6 to 11/12");
    return uint64_t(length) * above / below;
}

size_t divide_up(size_t a, size_t b) { return (a + b - 1) / b; }

} // namespace

ldpc_code::ldpc_code(size_t length, const std::string& rate)
    : d_length(length), d_dimension(dimension_at(length, rate))
{
    if (length < min_length || length > max_length)
        throw std::invalid_argument("an LDPC codeword cannot span " +
                                    std::to_string(length) +
                                    " payload symbols; use at least " +
                                    std::to_string(min_length) + " and at most 2^20");
    const size_t words = std::max(divide_up(length, ldpc_word::max_length),
                                  divide_up(d_dimension, ldpc_word::max_dimension));
    for (size_t i = 0; i < words; ++i)
        d_words.emplace_back(length / words + (i < length % words),
                             d_dimension / words + (i < d_dimension % words));
}

void ldpc_code::encode(const uint8_t* message, uint8_t* codeword)
{
    for (const ldpc_word& word : d_words) {
        word.encode(message, codeword);
        message += word.dimension();
        codeword += word.length();
    }
}

void ldpc_code::decode(const float* soft, uint8_t* message)
{
    for (const ldpc_word& word : d_words) {
        word.decode(soft, message);
        soft += word.length();
        message += word.dimension();
    }
}

bool ldpc_code::decode_quickly(const int8_t* soft, uint8_t* message)
{
    for (const ldpc_word& word : d_words) {
        if (!word.decode_quickly(soft, message))
            return false;
        soft += word.length();
        message += word.dimension();
    }
    return true;
}

} // namespace gr::intforce::core
