// SPDX-License-Identifier: GPL-3.0-or-later
// The sample clock and the common phase through a burst, from known subcarriers.
#pragma once

#include "waveform.h"
#include <vector>

namespace gr::intforce::core::burst {

//! Tracking follows a sample clock that is off by up to this fraction.
constexpr double max_clock_offset = 250e-6;
constexpr double usual_clock_offset = 50e-6;

constexpr double radians_per_sample = 2 * pi / fft_size; // on subcarrier 1

//! Samples from the middle of the training, where its channel estimate holds.
constexpr double age(double symbol)
{
    return (symbol - sync_symbols - (training_symbols - 1) / 2.0) * symbol_size;
}

//! A delay of `evidence / information` samples, whose variance is 1 / `information`.
struct delay_fit {
    double evidence = 0, information = 0;
};

//! Some subcarriers against what the channel predicts of them, weighted by their SNRs.
template <int N>
struct tone_matches {
    using reals = typename split<N>::reals;

    //! By least squares, for a delay that turns no subcarrier far from the others.
    delay_fit fit_delay(const reals& frequencies) const
    {
        const cf sum = matches.sum(), common = conj(sum) / std::sqrt(norm(sum));
        const float centre = (weights * frequencies).sum() / weights.sum();
        const reals levers = (frequencies - centre) * float(radians_per_sample);
        const delay_fit fit{ -2 * (levers * (matches * common).im).sum(),
                             2 * (levers.square() * weights).sum() };
        return std::isfinite(fit.evidence + fit.information) ? fit : delay_fit{};
    }

    split<N> matches;
    reals weights;
};

//! A measurement of the common phase.
struct phase_mark {
    double age;
    cf match;
    float weight;
    float trust = 1; //!< less under interference; the match and the weight include it
    double phase = 0, variance = 0; //!< what follow_phase() makes of it
};

//! Returns the carrier offset that is left, in radians per sample.
double follow_phase(std::vector<phase_mark>& marks);

} // namespace gr::intforce::core::burst
