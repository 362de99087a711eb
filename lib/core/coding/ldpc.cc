// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"
#include "ldpc_word.h"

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

//! Consecutive words of one shape.
struct ldpc_code::run {
    ldpc_word word;
    size_t count;
};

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
    const size_t longer = length % words, fuller = d_dimension % words;
    std::vector<run> runs;
    size_t first = 0;
    for (const size_t end :
         { std::min(longer, fuller), std::max(longer, fuller), words }) {
        if (end > first)
            runs.push_back({ ldpc_word(length / words + (first < longer),
                                       d_dimension / words + (first < fuller)),
                             end - first });
        first = end;
    }
    d_runs = std::make_shared<std::vector<run>>(std::move(runs));
}

void ldpc_code::encode(const uint8_t* message, uint8_t* codeword)
{
    for (const auto& [word, count] : *d_runs)
        for (size_t i = 0; i < count; ++i) {
            word.encode(message, codeword);
            message += word.dimension();
            codeword += word.length();
        }
}

void ldpc_code::decode(const float* soft, uint8_t* message)
{
    for (const auto& [word, count] : *d_runs)
        for (size_t i = 0; i < count; ++i) {
            word.decode(soft, message);
            soft += word.length();
            message += word.dimension();
        }
}

} // namespace gr::intforce::core
