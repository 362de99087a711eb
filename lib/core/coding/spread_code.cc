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
    for (d_step = runs * 618 / 1000; std::gcd(d_step, runs) != 1;)
        ++d_step;
}

template <class Move>
void spread_code::for_each_run(Move move) const
{
    const size_t all = length(), step = d_step * run;
    for (size_t sent = 0, coded = 0; sent < all; sent += run) {
        move(sent, coded);
        coded += step;
        coded -= coded >= all ? all : 0;
    }
}

void spread_code::encode(const uint8_t* message, uint8_t* codeword)
{
    d_bits.resize(length());
    uint8_t* const bits = d_bits.data();
    d_code->encode(message, bits);
    for_each_run([=](size_t sent, size_t coded) {
        std::memcpy(codeword + sent, bits + coded, run);
    });
}

void spread_code::decode(const float* soft, uint8_t* message)
{
    d_soft.resize(length());
    float* const gathered = d_soft.data();
    for_each_run([=](size_t sent, size_t coded) {
        std::memcpy(gathered + coded, soft + sent, run * sizeof(float));
    });
    d_code->decode(gathered, message);
}

} // namespace gr::intforce::core
