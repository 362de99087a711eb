// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector.h"
#include "tuning.h"

namespace gr::intforce::core::burst {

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
    using bins = split<fft_size>;
    std::vector<std::array<bins, first_header_symbol>> d_bins; // [antenna][symbol]
    std::vector<cf> d_whitened;
};

} // namespace gr::intforce::core::burst
