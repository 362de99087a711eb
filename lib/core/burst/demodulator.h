// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuner.h"

namespace gr::intforce::core::burst {

//! One burst's channel, in the units of its tuned subcarriers.
struct channel_state {
    std::vector<cf> H;        //!< (n_used, n_rx, n_tx)
    std::vector<float> noise; //!< (n_rx)
};

//! The channel that best fits both an estimate and Y (n_data, n_rx, symbols) = H x.
channel_state refitted(channel_state estimate, const cf* Y, const cf* x, int symbols);

//! Symbols with the carrier phase and the sample clock taken out.
struct tracked_symbols {
    std::vector<cf> Y; //!< (n_data, n_rx, symbols)
    double carrier;    //!< what the tuning missed, in radians per sample
    double clock;      //!< the fraction by which the burst arrives stretched
};

//! Turns a tuned burst into the flat intervals that the detection kernels take.
class demodulator
{
public:
    //! Tracking follows a sample clock that is off by up to this fraction.
    static constexpr double max_clock_offset = 250e-6;

    explicit demodulator(int n_rx);

    //! How many samples from the candidate's start track() reads to reach `end_symbol`.
    static int reach(const tuning& t, int end_symbol);

    channel_state estimate(const antenna_samples& y, const tuning& t);

    void track(const antenna_samples& y,
               const tuning& t,
               const channel_state& c,
               int first_symbol,
               int symbols,
               tracked_symbols& out);

private:
    //! One symbol's pilots against what the channel predicts, weighted by their SNR.
    struct pilot_match {
        std::array<cf, n_pilots> match;
        std::array<float, n_pilots> weight;
        int late; //!< samples by which the window was moved
    };

    pilot_match match_pilots(const block* bins, const channel_state& c, int symbol) const;
    double follow_clock(const antenna_samples& y,
                        const tuning& t,
                        const channel_state& c,
                        int first_symbol,
                        int symbols);
    double follow_phase(int first_symbol, double clock);

    channel_estimator d_estimator;
    fourier d_fft;
    std::vector<block> d_bins; // [symbol][antenna]
    std::vector<pilot_match> d_pilots;
    std::vector<double> d_phase, d_variance;
};

} // namespace gr::intforce::core::burst
