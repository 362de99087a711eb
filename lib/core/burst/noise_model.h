// SPDX-License-Identifier: GPL-3.0-or-later
// What is in a burst besides the burst: noise, narrowband leftovers, and other
// transmitters.
#pragma once

#include "detection/correlation.h"
#include "waveform.h"
#include <optional>

namespace gr::intforce::core::burst {

/*!
 * The factor L of the covariance L L^H of what differs between samples that the sync
 * symbols repeat; nothing unless it is strong, and clearly correlated across the
 * antennas.
 */
std::optional<small_matrix>
interference_factor(const antenna_samples& y, int n_rx, double carrier);

//! The noise on each used subcarrier, from what the training leaves unexplained there.
class noise_model
{
public:
    using powers = std::array<std::array<float, max_antennas>, n_used>;

    /*!
     * `heard` holds each antenna's noise variance as measured on each subcarrier, from
     * `samples` samples. Unless it is empty, `covariances` holds the whole matrices.
     */
    void fit(int n_rx,
             const powers& heard,
             const std::vector<small_matrix>& covariances,
             int samples);

    float rms(int u, int r) const { return d_rms[u][r] * d_excess[u]; }
    float mean_variance(int r) const;

    //! Whether it is the same on every subcarrier, and independent between the antennas.
    bool is_white() const
    {
        return !is_correlated() &&
               *std::max_element(d_excess.begin(), d_excess.end()) == 1;
    }
    bool is_correlated() const { return !d_shapes.empty(); }
    bool is_selective() const { return d_shapes.size() > 1; }
    const small_matrix& correlation(int u) const { return shape_at(u).correlation; }

    //! On a channel (n_used, n_rx, n_tx): to noise of unit power, narrowband excess
    //! aside.
    void whiten(cf* H) const;
    void colour(cf* H) const;

    //! The matched filters: the inverse of the covariance times H.
    void weigh(const cf* H, cf* matched) const;

private:
    struct shape {
        small_matrix correlation, factor, inverse;
    };

    const shape& shape_at(int u) const { return d_shapes[is_selective() ? u : 0]; }
    void fit_independent(const powers& heard, int samples);
    void fit_correlated(const std::vector<small_matrix>& covariances, int samples);
    template <class Factor>
    void scale(const cf* H, cf* out, Factor factor) const;
    template <class Entry>
    void mix(cf* H, Entry entry) const;

    int d_n_rx = 0;
    powers d_rms{};
    std::array<float, n_used> d_excess{};
    std::vector<shape> d_shapes;
};

} // namespace gr::intforce::core::burst
