// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter's own error, such as an overdriven amplifier's.
#pragma once

#include "layout.h"
#include "noise_model.h"

namespace gr::intforce::core::burst {

/*!
 * The error passes through H, so the covariance of all that is not the signal is
 * `noise` times the noise as measured, plus `error` H H^H. The header shows it, since it
 * has the payload's peaks, which the training lacks.
 */
class distortion
{
public:
    /*!
     * Nothing unless the header's errors clearly came through the channel. `known` has
     * the opening symbols of each subcarrier `stride` apart, and `H` is fitted to them.
     */
    static std::optional<distortion> find(int n_rx,
                                          const cf* const* known,
                                          int stride,
                                          const cf* H,
                                          const noise_model& noise);

    //! Mixes the antennas in each interval so that their errors are independent again.
    void whiten(const layout& shape, cf* const* payload, cf* H, float* noise_rms) const;

private:
    int d_n_rx;
    double d_noise, d_error;
};

} // namespace gr::intforce::core::burst
