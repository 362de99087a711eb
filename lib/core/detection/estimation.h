// SPDX-License-Identifier: GPL-3.0-or-later
// Orthogonal pilots, and the least-squares estimate of the channel and the noise from
// them.
#pragma once

#include "design.h"

#include <vector>

namespace gr::intforce::core {

class channel_estimator
{
public:
    //! Throws std::invalid_argument unless pilots > n_tx, which leaves a sample to
    //! measure noise by.
    channel_estimator(antennas size, size_t pilots);

    //! For other pilots, n_tx by any length, whose rows are orthogonal and of unit power.
    channel_estimator(antennas size, std::vector<cd> pilot_matrix);

    /*!
     * Antenna t sends exp(i pi k (k + 2t) / pilots) at time k. These are rows of the DFT,
     * which are orthogonal at any length, under a common chirp, so that no antenna's
     * pilots resemble DC.
     */
    const std::vector<cd>& pilot_matrix() const { return d_pilots; }

    antennas size() const { return d_size; }
    size_t pilots() const { return d_length; }

    /*!
     * `y` points to each antenna's pilots. The noise is what the fit leaves, without
     * bias. Samples that are not finite give a zero channel and zero noise.
     */
    void estimate(const cf* const* y, channel& result) const;

    //! The covariance (n_rx by n_rx) of what the fit H leaves, without bias.
    void noise_covariance(const cf* const* y, const cd* H, cd* R) const;

private:
    antennas d_size;
    size_t d_length;
    std::vector<cd> d_pilots;
};

//! Estimates each interval's channel from its pilots, and passes its payload on.
void estimate_stream(const channel_estimator& estimator,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     cf* const* out,
                     cf* H,
                     float* noise_rms);

/*!
 * For `count` intervals end to end, the correlation coefficients (n_rx by n_rx) of the
 * noise across the antennas. They take at least n_tx + n_rx pilots, and are the identity
 * for pilots that are not finite.
 */
void estimate_correlation(const channel_estimator& estimator,
                          size_t payload,
                          size_t count,
                          const cf* const* in,
                          cf* correlation);

} // namespace gr::intforce::core
