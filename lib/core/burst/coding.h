// SPDX-License-Identifier: GPL-3.0-or-later
// Between a burst's bytes and the values on its data subcarriers.
#pragma once

#include "demodulator.h"
#include <gnuradio/intforce/core/burst_format.h>
#include <gnuradio/intforce/core/frame.h>

namespace gr::intforce::core::burst {

//! One stream under Alamouti's code, so the header has full diversity and needs no A.
class header_coder
{
public:
    header_coder();

    //! (n_data, n_tx, header_symbols).
    std::vector<cf> encode(const packed_header& bytes);

    //! Y is (n_data, n_rx, header_symbols).
    packed_header decode(const cf* Y, const channel_state& link);

private:
    static constexpr int coded_bits = 2 * n_data * header_symbols;

    convolutional_code d_code;
    std::array<float, coded_bits> d_signs;
};

//! The payload and its CRC, as one frame on each group of subcarriers.
class payload_coder
{
public:
    //! Prepares for a burst with this header, which pack() must accept.
    void select(const header& fields);

    int symbols() const { return d_frame->symbols(); }

    //! (n_data, n_tx, symbols).
    std::vector<cf> encode(const uint8_t* payload);

    //! Y is (n_data, n_rx, symbols). Writes `payload` only if the CRC holds.
    bool decode(const cf* Y,
                const channel_state& link,
                method m,
                std::vector<uint8_t>& payload);

private:
    int subcarrier(int place) const;
    uint32_t checksum(const uint8_t* payload) const;
    std::vector<cf> points();
    bool attempt(const cf* Y,
                 const channel_state& link,
                 method m,
                 std::vector<uint8_t>& payload);

    header d_fields{};
    std::optional<frame> d_frame;
    std::vector<uint8_t> d_bytes; // whitened, as the frames carry them
    std::vector<cf> d_group;
    std::vector<channel> d_links;
};

} // namespace gr::intforce::core::burst
