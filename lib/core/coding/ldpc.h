// SPDX-License-Identifier: GPL-3.0-or-later
// LDPC codes of any length, from those of 802.11n.
#pragma once

#include "codes.h"
#include "ldpc_word.h"

namespace gr::intforce::core {

/*!
 * Carries floor(length * rate) bits in one or more shortened and punctured 802.11n words.
 * docs/coding.md specifies the construction, which is part of the stored waveform.
 *
 * Decoding is min-sum and, where that fails, layered belief propagation. It gives the
 * same bits on every instruction set. NaN counts as no information. Only the constructor
 * allocates.
 */
class ldpc_code : public binary_code
{
public:
    static constexpr size_t min_length = 120, max_length = 1 << 20;

    //! `rate` is a fraction from "1/6" to "11/12". Throws std::invalid_argument for any
    //! other, and for a length out of range.
    ldpc_code(size_t length, const std::string& rate);
    size_t length() const override { return d_length; }
    size_t dimension() const override { return d_dimension; }
    void encode(const uint8_t* message, uint8_t* codeword) override;
    void decode(const float* soft, uint8_t* message) override;
    bool has_quick_decoder() const override { return true; }
    bool decode_quickly(const int8_t* soft, uint8_t* message) override;

private:
    size_t d_length, d_dimension;
    std::vector<ldpc_word> d_words;
};

} // namespace gr::intforce::core
