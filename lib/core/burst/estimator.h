// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's channel and noise, from all its known symbols together.
#pragma once

#include "layout.h"
#include "noise_model.h"
#include "payload_fit.h"
#include "smoother.h"

namespace gr::intforce::core::burst {

//! A burst's channel at its first training, in the units of its tuned subcarriers.
struct channel_state {
    int n_rx;
    std::vector<cf> H, matched; //!< (n_used, n_rx, n_tx); see noise_model::weigh
    noise_model noise;
};

/*!
 * Least squares on each subcarrier and at each training, then smoothing across the
 * subcarriers, then Wiener interpolation in time. The noise is pooled over the
 * subcarriers. When a burst has no retraining and is close to failing, the fit is
 * repeated with its payload as extra pilots.
 */
class estimator
{
public:
    explicit estimator(int n_rx);

    int n_rx() const { return d_n_rx; }

    //! From the training alone, (n_used, training_symbols) for each antenna.
    void open(const antenna_samples& known, channel_state& link);

    /*!
     * The channel_estimator block's work on one burst. Writes the payloads, and H and the
     * noise for each interval; its correlation too, unless that is null.
     */
    void estimate(const layout& shape,
                  const cf* const* in,
                  cf* const* out,
                  cf* H,
                  float* noise_rms,
                  cf* correlation);

private:
    size_t size() const { return n_used * d_n_rx * n_tx; }
    void measure(const channel_estimator& fit,
                 const cf* const* known,
                 int stride,
                 bool covariance,
                 noise_model& noise);
    void measure_retraining(const cf* const* known, int stride, int k);
    void smooth_trainings(const noise_model& noise, bool search = true);
    void follow(const layout& shape, cf* H);

    int d_n_rx;
    channel_estimator d_training, d_opening;
    channel d_interval;
    noise_model d_noise;
    payload_fit d_payload_fit;
    std::vector<cf> d_unsmoothed;
    std::vector<small_matrix> d_covariances;
    std::vector<cf> d_H;         //!< at each training
    std::vector<float> d_errors; //!< the variance of its entries, over the noise's
    std::vector<response> d_responses;
};

} // namespace gr::intforce::core::burst
