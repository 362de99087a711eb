// SPDX-License-Identifier: GPL-3.0-or-later
#include "spread_code.h"

#include <cstring>
#include <numeric>
#include <stdexcept>

namespace gr::intforce::core {

// Steps of the golden ratio leave any number of successive runs evenly spaced.
spread_code::spread_code(std::shared_ptr<binary_code> code) : d_code(std::move(code))
{
    if (length() % run)
        throw std::invalid_argument("a codeword of an mcs has a multiple of 8 bits");
    const size_t runs = length() / run;
    size_t step = runs * 618 / 1000;
    while (std::gcd(step, runs) != 1)
        ++step;
    for (size_t sent = 0; sent < runs; ++sent)
        d_starts.push_back(sent * step % runs * run);
}

void spread_code::encode(const uint8_t* message, uint8_t* codeword)
{
    d_bits.resize(length());
    uint8_t* const bits = d_bits.data();
    d_code->encode(message, bits);
    for (const uint32_t start : d_starts) {
        std::memcpy(codeword, bits + start, run);
        codeword += run;
    }
}

template <class Soft>
const Soft* spread_code::gathered(const Soft* soft, std::vector<Soft>& room) const
{
    room.resize(length());
    Soft* const ordered = room.data();
    for (const uint32_t start : d_starts) {
        std::memcpy(ordered + start, soft, run * sizeof(Soft));
        soft += run;
    }
    return ordered;
}

void spread_code::decode(const float* soft, uint8_t* message)
{
    d_code->decode(gathered(soft, d_soft), message);
}

bool spread_code::decode_quickly(const int8_t* soft, uint8_t* message)
{
    return d_code->decode_quickly(gathered(soft, d_levels), message);
}

} // namespace gr::intforce::core
