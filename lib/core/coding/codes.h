// SPDX-License-Identifier: GPL-3.0-or-later
// Binary linear codes. Bits take one byte each.
#pragma once

#include "types.h"

#include <string>
#include <vector>

namespace gr::intforce::core {

/*!
 * All that coded integer forcing needs of a code. `encode` must be linear modulo 2: the
 * receiver decodes sums of codewords, and takes the result for the sum of their messages.
 *
 * An object may keep scratch space, so each thread needs its own.
 */
class binary_code
{
public:
    virtual ~binary_code() = default;
    virtual size_t length() const = 0;
    virtual size_t dimension() const = 0;
    virtual void encode(const uint8_t* message, uint8_t* codeword) = 0;

    //! `soft` is proportional to log P(0) / P(1) for each bit, at any scale.
    virtual void decode(const float* soft, uint8_t* message) = 0;

    //! A code with parity checks may also have a decoder that gives up soon, and says so.
    //! Its soft values run from -31 to 31.
    virtual bool has_quick_decoder() const { return false; }
    virtual bool decode_quickly(const int8_t*, uint8_t*) { return false; }
};

//! No code: each bit is decided alone.
class trivial_code : public binary_code
{
public:
    explicit trivial_code(size_t length) : d_length(length) {}
    size_t length() const override { return d_length; }
    size_t dimension() const override { return d_length; }
    void encode(const uint8_t* message, uint8_t* codeword) override;
    void decode(const float* soft, uint8_t* message) override;

private:
    size_t d_length;
};

/*!
 * The K=7 code with generators 133 and 171 (octal), ended by six zero bits.
 *
 * With A and B the generators' outputs, rate "1/2" sends A B at each step, "1/4" sends A
 * B A B, and "3/4" sends A1 B1 A2 B3 for every three steps. There are floor(length *
 * rate) steps; any places left over repeat the start of the codeword.
 */
class convolutional_code : public binary_code
{
public:
    //! Throws std::invalid_argument for another rate, or a length that leaves no message
    //! bit.
    convolutional_code(size_t length, const std::string& rate);
    size_t length() const override { return d_source.size(); }
    size_t dimension() const override;
    void encode(const uint8_t* message, uint8_t* codeword) override;
    void decode(const float* soft, uint8_t* message) override;

private:
    size_t d_steps;
    bool d_plain; //!< whether the codeword is the rate-1/2 output as it stands
    std::vector<uint32_t>
        d_source; //!< for each place in the codeword: 2 * step + generator
    std::vector<uint8_t> d_input, d_output;
    std::vector<float> d_gathered;
    std::vector<int16_t> d_soft;
    std::vector<uint16_t> d_survivors;
};

} // namespace gr::intforce::core
