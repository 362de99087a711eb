// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector.h"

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

//! Finds the carrier offset, the DC and the FFT windows from a burst's known symbols.
class tuner
{
public:
    //! tune() reads this many samples before and after a candidate's start.
    static constexpr int look_back = 64;
    static constexpr int look_ahead = first_payload_symbol * symbol_size + 64;

    explicit tuner(int n_rx);

    //! Nothing if no training symbols follow the candidate.
    std::optional<tuning> tune(const antenna_samples& y, const candidate& found);

private:
    std::optional<tuning>
    acquire(const antenna_samples& y, const candidate& found, bool one_window);
    std::optional<tuning> acquire_whitened(const antenna_samples& y,
                                           const candidate& found);
    void transform(const antenna_samples& y, const tuning& t);
    bool match_training(tuning& t, const candidate& found, int most_skew) const;
    double carrier_error(const candidate& found) const;
    void refine_dc(tuning& t);

    std::vector<tile> d_tiles;
    std::vector<std::array<block, first_header_symbol>> d_bins; // [antenna][symbol]
    std::vector<cf> d_whitened;
};

} // namespace gr::intforce::core::burst
