// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "header_coder.h"
#include "layout.h"

namespace gr::intforce::core::burst {

//! Packets to samples. It keeps scratch space, so each thread needs its own.
class modulator
{
public:
    //! Writes layout::samples() to each antenna. Throws as pack() does.
    void modulate(const header& fields, const uint8_t* packet, cf* const* antennas);

private:
    //! The value of used subcarrier u in symbol m, in a tile's order for the inverse FFT.
    cf& cell(int antenna, int m, int u)
    {
        return d_tiles[m / tile::width * n_tx + antenna]
            .at[bin(-frequency(u))][m % tile::width];
    }
    void place_known(const layout& shape);
    void place_header(const packed_header& bytes);
    void place_payload(const layout& shape);

    header_coder d_header_coder;
    frame_cache d_frames;
    std::vector<uint8_t> d_bytes;
    std::vector<cf> d_points;
    std::vector<int> d_places;
    std::vector<tile> d_tiles;
};

} // namespace gr::intforce::core::burst
