// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector.h"

namespace gr::intforce::core::burst {

//! Each antenna's samples, from a candidate's start.
using antenna_samples = std::array<const cf*, max_antennas>;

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

    //! The bins of one symbol at antenna r, with the window moved `late` samples on.
    void transform(fourier& fft,
                   const antenna_samples& y,
                   int r,
                   int symbol,
                   int late,
                   block& bins) const
    {
        const antenna& a = antennas[r];
        const int first = symbol * symbol_size + a.window + late;
        const cf scale = a.gain * phasor(-carrier * first);
        const cf dc = a.dc, *const samples = y[r] + first;
        block mixed;
        for (int n = 0; n < fft_size; n++)
            mixed[n] = (samples[n] - dc) * scale * mixer[n];
        fft.forward(mixed, bins);
    }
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
    void transform(const antenna_samples& y, const tuning& t, int first_symbol);
    bool match_training(tuning& t, const candidate& found) const;
    double carrier_error(const candidate& found) const;
    void refine_dc(tuning& t);

    fourier d_fft;
    std::vector<std::array<block, first_header_symbol>> d_bins; // [antenna][symbol]
};

} // namespace gr::intforce::core::burst
