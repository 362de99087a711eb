// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes.h"
#include "decoding_simd.h"

#include <algorithm>
#include <stdexcept>

namespace gr::intforce::core {
namespace {

constexpr int memory = simd::constraint_length - 1;

//! Which outputs of `steps` steps are sent, in order.
struct pattern {
    size_t steps;
    std::vector<uint32_t> sent;
};

pattern pattern_for(const std::string& rate)
{
    if (rate == "1/4")
        return { 1, { 0, 1, 0, 1 } };
    if (rate == "1/2")
        return { 1, { 0, 1 } };
    if (rate == "3/4")
        return { 3, { 0, 1, 2, 5 } };
    throw std::invalid_argument("rate='" + rate + "' is not one of 1/4, 1/2, 3/4");
}

} // namespace

void trivial_code::encode(const uint8_t* message, uint8_t* codeword)
{
    std::copy_n(message, d_length, codeword);
}

void trivial_code::decode(const float* soft, uint8_t* message)
{
    std::transform(soft, soft + d_length, message, [](float x) { return x < 0; });
}

convolutional_code::convolutional_code(size_t length, const std::string& rate)
{
    const pattern period = pattern_for(rate);
    d_steps = length * period.steps / period.sent.size();
    const size_t least =
        ((memory + 1) * period.sent.size() + period.steps - 1) / period.steps;
    if (length < least || length >> 30)
        throw std::invalid_argument("a rate-" + rate + " codeword cannot span " +
                                    std::to_string(length) +
                                    " payload symbols; use at least " +
                                    std::to_string(least) + " and under 2^30");
    d_plain = rate == "1/2" && length % 2 == 0;
    d_source.reserve(length);
    for (size_t step = 0; step < d_steps; step += period.steps)
        for (uint32_t output : period.sent)
            if (2 * step + output < 2 * d_steps)
                d_source.push_back(2 * step + output);
    for (size_t i = 0; d_source.size() < length; ++i)
        d_source.push_back(d_source[i]);

    d_input.resize(d_steps + memory);
    d_output.resize(2 * d_steps);
    d_gathered.resize(2 * d_steps);
    d_soft.resize(2 * d_steps);
    d_survivors.resize((d_steps / simd::survivor_steps + 1) << memory);
}

size_t convolutional_code::dimension() const { return d_steps - memory; }

void convolutional_code::encode(const uint8_t* message, uint8_t* codeword)
{
    const uint8_t* __restrict input = d_input.data() + memory; // with zeros on both sides
    uint8_t* __restrict output = d_output.data();
    std::copy_n(message, dimension(), d_input.begin() + memory);
    const ptrdiff_t steps = d_steps;
    for (ptrdiff_t t = 0; t < steps; ++t)
        for (int p = 0; p < 2; ++p) {
            uint8_t bit = 0;
            for (int delay = 0; delay <= memory; ++delay)
                if (simd::polynomials[p] >> delay & 1)
                    bit ^= input[t - delay];
            output[2 * t + p] = bit & 1;
        }
    if (d_plain)
        std::copy_n(output, length(), codeword);
    else
        std::transform(d_source.begin(), d_source.end(), codeword, [=](uint32_t from) {
            return output[from];
        });
}

void convolutional_code::decode(const float* soft, uint8_t* message)
{
    if (!d_plain) {
        std::fill(d_gathered.begin(), d_gathered.end(), 0.0f);
        for (size_t i = 0; i < length(); ++i)
            d_gathered[d_source[i]] += soft[i];
        soft = d_gathered.data();
    }
    const auto& kernels = simd::active<simd::decoding_kernels>();
    if (kernels.read_clean(soft, d_steps, length() < 2 * d_steps, message))
        return;
    if (kernels.quantize(soft, d_soft.data(), d_soft.size()))
        kernels.viterbi(d_soft.data(), d_steps, d_survivors.data(), message);
    else
        kernels.wide_viterbi(soft, d_steps, d_survivors.data(), message);
}

} // namespace gr::intforce::core
