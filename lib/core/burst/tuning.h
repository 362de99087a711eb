// SPDX-License-Identifier: GPL-3.0-or-later
// From a burst's samples to its subcarriers.
#pragma once

#include "waveform.h"

namespace gr::intforce::core::burst {

//! What is known of how one burst arrived: enough to turn its samples into subcarriers.
struct tuning {
    struct antenna {
        cf dc;
        float gain; //!< brings the burst to unit power, whatever the input's scale
        int window; //!< the first sample of symbol 0's FFT, from the candidate's start
    };

    int n_rx;
    std::array<antenna, max_antennas> antennas;
    double delay;   //!< of the mean path, in samples from the candidate's start
    double carrier; //!< radians per sample
    block mixer;    //!< undoes the carrier offset over one window

    void set_carrier(double radians_per_sample)
    {
        carrier = radians_per_sample;
        const auto step = std::polar(1.0, -carrier);
        cd turn = 1;
        for (int n = 0; n < fft_size; n++, turn *= step)
            mixer[n] = cf(turn);
    }

    //! Which symbol a column of a tile holds, and by how many samples its window is moved
    //! on.
    struct column {
        int symbol, late;
    };
    using columns = std::array<column, tile::width>;

    //! Writes a tile for each antenna.
    void transform(const antenna_samples& y, const columns& wanted, tile* bins) const;

    //! The same for the symbols before the payload.
    void transform_preamble(const antenna_samples& y, tile* bins) const;
};

} // namespace gr::intforce::core::burst
