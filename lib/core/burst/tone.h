// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"
#include <vector>

namespace gr::intforce::core::burst {

/*!
 * One tone, followed by a Kalman filter on each antenna's amplitude and its drift.
 * Samples count inversely to the power around them, so the tone is learnt in the gaps
 * between bursts and carried across the bursts. A notch would take a subcarrier's data
 * with it.
 */
class tone
{
public:
    static constexpr int span = 64; //!< samples from one update to the next
    using stretch = Eigen::Array<cd, span, 1>;

    //! `powers` bounds what each antenna can hold of it. DC is the tone that is not
    //! `free`.
    tone(double radians_per_sample, const std::vector<double>& powers, bool free = true);

    //! What it expects of antenna r in the present stretch.
    stretch expected(int r) const;

    //! Learns from what is unexplained of each antenna, takes that out, and moves on.
    void learn(std::vector<stretch>& unexplained);

    double frequency() const { return d_frequency; }
    bool is_sure() const { return d_doubted == 0; }

    //! Whether it has long been in doubt, or is far stronger than all that was `heard`.
    bool is_gone(double heard) const;

private:
    struct antenna {
        cd value, drift;   //!< at the middle of the stretch, and per stretch
        double aa, ab, bb; //!< their errors' covariance
    };

    void move_on();

    double d_frequency, d_phase = 0;
    bool d_free;
    std::vector<antenna> d_antennas;
    stretch d_wave;
    int d_surprises = 0, d_doubted = 1;
    double d_undisturbed = 0; //!< stretches since it last jumped
};

} // namespace gr::intforce::core::burst
