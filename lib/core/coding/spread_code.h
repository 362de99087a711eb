// SPDX-License-Identifier: GPL-3.0-or-later
// A code whose bits are sent in a scattered order, so that a pulse of interference takes
// a little from each of its words. It is still linear.
#pragma once

#include "codes.h"

#include <memory>

namespace gr::intforce::core {

//! docs/waveform.md specifies the order, on which stored bursts depend.
class spread_code : public binary_code
{
public:
    //! So many neighbours stay together, which makes the scattering a move of vectors.
    static constexpr size_t run = 8;

    //! Throws std::invalid_argument unless the code's length is a multiple of `run`.
    explicit spread_code(std::shared_ptr<binary_code> code);
    size_t length() const override { return d_code->length(); }
    size_t dimension() const override { return d_code->dimension(); }
    void encode(const uint8_t* message, uint8_t* codeword) override;
    void decode(const float* soft, uint8_t* message) override;
    bool has_quick_decoder() const override { return d_code->has_quick_decoder(); }
    bool decode_quickly(const int8_t* soft, uint8_t* message) override;

private:
    template <class Soft>
    const Soft* gathered(const Soft* soft, std::vector<Soft>& room) const;

    std::shared_ptr<binary_code> d_code;
    std::vector<uint32_t> d_starts; //!< in the code's own order, of each run that is sent
    std::vector<uint8_t> d_bits;
    std::vector<float> d_soft;
    std::vector<int8_t> d_levels;
};

} // namespace gr::intforce::core
