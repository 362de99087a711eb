// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the pilots again after a stream has lost or gained samples.
#pragma once

#include "runs.h"

namespace gr::intforce::core {

/*!
 * While the estimator's fit is poor, it tries every other place in a few intervals, and
 * moves only if one fits far better. A weak signal also fits poorly, so it tries ever
 * less often.
 */
class pilot_watch
{
public:
    //! Beyond this many pilots times samples in an interval, it only counts the poor
    //! fits.
    static constexpr size_t most_work = 1 << 24;

    pilot_watch(const channel_estimator& estimator, size_t payload);

    struct verdict {
        size_t intervals; //!< that stand
        size_t skip;      //!< samples to drop after them
    };

    //! Takes what estimate_stream() was given, and what it found.
    verdict review(size_t count, const cf* const* in, channel_stream found);

    //! How often the pilots stopped fitting where they could not be searched for.
    size_t losses() const { return d_losses; }

private:
    template <class Complex>
    double misfit(const Complex* h, double noise_rms) const;
    void score(const cf* const* interval);
    size_t best_skip() const;

    channel_estimator d_estimator;
    size_t d_length;
    int d_suspicion = 0;
    size_t d_scored = 0, d_wait = 0, d_patience = 0, d_losses = 0;
    bool d_fitted = false;
    std::vector<cf> d_joined; //!< for each antenna, the interval before and this one
    std::vector<double> d_scores;
};

} // namespace gr::intforce::core
