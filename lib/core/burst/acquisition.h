// SPDX-License-Identifier: GPL-3.0-or-later
// From a candidate to the correction that turns its samples into subcarriers.
#pragma once

#include "sync_search.h"

namespace gr::intforce::core::burst {

//! What is known of how one burst arrived: enough to turn its samples into subcarriers.
struct correction {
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

constexpr int window_search = 9; // samples either side of the mean path's centred window

using window_costs = Eigen::Array<float, 2 * window_search + 1, 1>;

//! The cost of moving the windows by each number of samples in that range.
window_costs
interference_costs(const cf* y, const correction::antenna& a, double carrier);

int best_move(const window_costs& costs);

//! Finds the carrier offset, the DC and the FFT windows from a burst's known symbols.
class acquisition
{
public:
    //! acquire() reads this many samples before and after a candidate's start.
    static constexpr int look_back = 64;
    static constexpr int look_ahead = first_payload_symbol * symbol_size + 64;

    explicit acquisition(int n_rx);

    //! Nothing if no training symbols follow the candidate.
    std::optional<correction> acquire(const antenna_samples& y, const candidate& found);

private:
    std::optional<correction>
    fit(const antenna_samples& y, const candidate& found, bool one_window);
    std::optional<correction> fit_whitened(const antenna_samples& y,
                                           const candidate& found);
    void transform(const antenna_samples& y, const correction& fix);
    bool match_training(correction& fix, const candidate& found, int most_skew) const;
    double carrier_error(const candidate& found) const;
    void refine_dc(correction& fix);

    std::vector<tile> d_tiles;
    using bins = split<fft_size>;
    std::vector<std::array<bins, first_header_symbol>> d_bins; // [antenna][symbol]
    std::vector<cf> d_whitened;
};

} // namespace gr::intforce::core::burst
