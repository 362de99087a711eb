// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator.h"

#include "detection/rows.h"
#include "distortion.h"
#include <Eigen/LU>

namespace gr::intforce::core::burst {
namespace {

constexpr int most_neighbours = 6; // trainings that one interval's H is drawn from

// One burst sees few fades, so it can underestimate how fast the channel moves.
constexpr double speed_margin = 1.5;

// What the model of the motion cannot explain, over the channel's power.
constexpr double model_error = 1e-5;

using weights = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_neighbours, 1>;
using square = Eigen::
    Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_neighbours, most_neighbours>;

//! The least-squares fit for a burst's first `count` known symbols.
channel_estimator known_symbol_fit(int n_rx, int count)
{
    std::vector<cd> pilots;
    for (int antenna = 0; antenna < n_tx; antenna++)
        for (int p = 0; p < count; p++)
            pilots.push_back(known_symbol(antenna, p));
    return { antennas(n_tx, n_rx), pilots };
}

} // namespace

estimator::estimator(int n_rx)
    : d_n_rx(n_rx),
      d_training(known_symbol_fit(n_rx, training_symbols)),
      d_opening(known_symbol_fit(n_rx, opening_symbols))
{
}

void estimator::measure(const channel_estimator& fit,
                        const cf* const* known,
                        int stride,
                        bool covariance,
                        noise_model& noise)
{
    const int n = d_n_rx;
    noise_model::powers heard;
    d_H.resize(size());
    d_errors.assign(1, 1.0f / fit.pilots());
    // Without a spare antenna nothing can be nulled, and correlation is only distortion.
    d_covariances.resize(covariance && n > n_tx ? n_used : 0, small_matrix(n, n));
    for (int u = 0; u < n_used; u++) {
        const auto rows = advance(known, n, u * stride);
        fit.estimate(rows.data(), d_interval);
        std::copy_n(d_interval.H, n * n_tx, &d_H[u * n * n_tx]);
        for (int r = 0; r < n; r++)
            heard[u][r] =
                std::min(d_interval.noise_rms[r] * d_interval.noise_rms[r], 1e30);
        if (!d_covariances.empty())
            fit.noise_covariance(rows.data(), d_interval.H, d_covariances[u].data());
    }
    noise.fit(n, heard, d_covariances, fit.pilots() - n_tx);
}

void estimator::measure_retraining(const cf* const* known, int stride, int k)
{
    const int first = opening_symbols + k * retraining_symbols;
    d_errors.push_back(1.0f / retraining_symbols);
    d_H.resize(d_H.size() + size());
    cf* row = &d_H[d_H.size() - size()];
    for (int u = 0; u < n_used; u++)
        for (int r = 0; r < d_n_rx; r++, row += n_tx)
            fit_retraining(known[r] + u * stride + first, 1, row);
}

// Leaves d_H whitened. Smoothing each antenna by itself would turn an interferer's share
// of the error out of the direction that is nulled, so the whitened rows are smoothed,
// and none if the whitening changes across the band.
void estimator::smooth_trainings(const noise_model& noise, bool search)
{
    const int count = d_errors.size(), pairs = d_n_rx * n_tx;
    for (int k = 0; k < count; k++)
        noise.whiten(&d_H[k * size()]);
    if (noise.is_selective())
        return;
    d_responses.resize(count);
    float left = 0;
    for (int pair = 0; pair < pairs; pair++) {
        for (int k = 0; k < count; k++)
            d_responses[k].read(&d_H[k * size() + pair], pairs);
        left += smooth(d_responses.data(), d_errors.data(), count, search) / pairs;
        for (int k = 0; k < count; k++)
            d_responses[k].write(&d_H[k * size() + pair], pairs);
    }
    for (float& error : d_errors)
        error *= left;
}

void estimator::open(const antenna_samples& known, channel_state& link)
{
    measure(d_training, known.data(), training_symbols, true, link.noise);
    smooth_trainings(link.noise, false); // the header and the pilots can do with less
    link.noise.colour(d_H.data());
    link.n_rx = d_n_rx;
    link.H = d_H;
    link.matched.resize(size());
    link.noise.weigh(link.H.data(), link.matched.data());
}

// The channel is taken for a Gaussian process, as fast as the steps between its
// trainings.
void estimator::follow(const layout& shape, cf* H)
{
    const int count = d_errors.size(), pairs = d_n_rx * n_tx;
    const auto time = [&](int k) {
        return k == 0 ? sync_symbols + (opening_symbols - 1) / 2.0
                      : shape.retraining_place(k - 1) + (retraining_symbols - 1) / 2.0;
    };
    const auto at = [&](int k) {
        return Eigen::Map<const Eigen::ArrayXf>(floats(&d_H[k * size()]), 2 * size());
    };
    double power = 1e-9, steps = 0, spans = 1e-9;
    for (int k = 0; k < count && count > 1; k++) {
        power += 2 * at(k).square().mean() / count;
        if (k > 0) {
            steps +=
                2 * (at(k) - at(k - 1)).square().mean() - d_errors[k] - d_errors[k - 1];
            spans += std::pow(time(k) - time(k - 1), 2);
        }
    }
    const double decay = speed_margin * std::max(0.0, steps) / (2 * power * spans);
    const auto likeness = [&](double apart) { return std::exp(-decay * apart * apart); };
    for (int k = 0; k < count; k++)
        d_noise.colour(&d_H[k * size()]);

    const int used = std::min(count, most_neighbours);
    int first = -1;
    square inverse;
    for (const layout::row& row : shape.rows) {
        weights w = weights::Ones(1);
        const int before = count > 1 ? row.first / shape.fields.retrain : 0;
        const int nearest = std::clamp(before + 1 - used / 2, 0, count - used);
        if (count > 1) {
            if (nearest != first) {
                square gram(used, used);
                for (int i = 0; i < used; i++) {
                    gram(i, i) = 1 + model_error + d_errors[nearest + i] / power;
                    for (int j = 0; j < i; j++)
                        gram(i, j) = gram(j, i) =
                            likeness(time(nearest + i) - time(nearest + j));
                }
                inverse = gram.inverse();
            }
            w.resize(used);
            for (int i = 0; i < used; i++)
                w[i] = likeness(shape.middle(row) - time(nearest + i));
            w = inverse.lazyProduct(w).eval();
        }
        first = nearest;
        float shares[most_neighbours];
        std::copy(w.begin(), w.end(), shares);
        for (int i = 0, u = 0; i <= n_pilots; i++) {
            const int end = i < n_pilots ? pilot_subcarriers[i] : n_used;
            symbol_kernels().weighted_sum(floats(&d_H[first * size() + u * pairs]),
                                          2 * size(),
                                          shares,
                                          used,
                                          floats(H),
                                          2 * (end - u) * pairs);
            H += (end - u) * pairs;
            u = end + 1;
        }
    }
}

void estimator::estimate(const layout& shape,
                         const cf* const* in,
                         cf* const* out,
                         cf* H,
                         float* noise_rms,
                         cf* correlation)
{
    const int n = d_n_rx, known = shape.known_symbols();
    measure(d_opening, in, known, correlation, d_noise);
    const auto distorted = d_noise.is_correlated()
                               ? std::nullopt
                               : distortion::find(n, in, known, d_H.data(), d_noise);
    for (int k = 0; k < shape.retrainings; k++)
        measure_retraining(in, known, k);
    d_unsmoothed.assign(d_H.begin(), d_H.begin() + size());
    smooth_trainings(d_noise);
    follow(shape, H);

    const channel_stream first{ H, noise_rms };
    const small_matrix identity = small_matrix::Identity(n, n);
    for (int d = 0; d < n_data; d++) {
        const int u = data_subcarriers[d];
        for (int r = 0; r < n; r++)
            noise_rms[d * n + r] = d_noise.rms(u, r);
        if (correlation)
            std::copy_n(
                (d_noise.is_correlated() ? d_noise.correlation(u) : identity).data(),
                n * n,
                correlation + d * n * n);
    }
    for (size_t row = 1; row < shape.rows.size(); row++) {
        std::copy_n(noise_rms, n_data * n, noise_rms + row * n_data * n);
        if (correlation)
            copy_samples(correlation, n_data * n * n, correlation + row * n_data * n * n);
    }
    for (int r = 0; r < n; r++)
        copy_samples(in[r] + n_used * known, n_data * shape.symbols, out[r]);

    if (distorted)
        return distorted->whiten(shape, out, H, noise_rms);
    const int more = d_noise.is_correlated()
                         ? 0
                         : d_payload_fit.refit(shape, n, out, first, d_unsmoothed.data());
    if (!more)
        return;
    // The pilots' subcarriers have no payload, and their smoothed values are about as
    // good.
    for (const int u : pilot_subcarriers)
        std::copy_n(&d_H[u * n * n_tx], n * n_tx, &d_unsmoothed[u * n * n_tx]);
    d_H = d_unsmoothed;
    d_errors.assign(1, 1.0f / (opening_symbols + more));
    smooth_trainings(d_noise);
    follow(shape, H);
}

} // namespace gr::intforce::core::burst
