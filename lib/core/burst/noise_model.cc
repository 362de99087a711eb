// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_model.h"

#include "detection/rows.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

// 80 dB below the tuned burst. A dead antenna or a noiseless file still has finite
// weights.
constexpr float least_noise = 1e-8f * fft_size;

double log_determinant(const small_matrix& L)
{
    double product = 1;
    for (int i = 0; i < L.rows(); i++)
        product *= L(i, i).real();
    return 2 * std::log(product);
}

//! L with L L^H = R, where no antenna's variance counts as less than `least`.
small_matrix covariance_factor(const small_matrix& R, double least)
{
    small_matrix L = correlation_factor(correlation_of(R));
    for (int i = 0; i < L.rows(); i++)
        L.row(i) *= std::sqrt(std::max(least, R(i, i).real()));
    return L;
}

//! Less the log likelihood of one sample whose covariance is S, if R is believed.
double surprise(const small_matrix& R, const small_matrix& S)
{
    const small_matrix L = covariance_factor(R, least_noise), W = lower_inverse(L);
    return log_determinant(L) + W.lazyProduct(S).cwiseProduct(W.conjugate()).sum().real();
}

} // namespace

std::optional<small_matrix>
interference_factor(const antenna_samples& y, int n, double carrier)
{
    // A candidate may be a prefix off, so only the middle of each sync symbol is sure.
    constexpr int lag = simd::sync_step, span = 32, count = sync_symbols * span;
    Eigen::Matrix<cd, count, Eigen::Dynamic, 0, count, max_antennas> left(count, n),
        all(count, n);
    for (int symbol = 0; symbol < sync_symbols; symbol++) {
        const cd turn = std::polar(1.0, carrier * lag + pi * symbol);
        for (int r = 0; r < n; r++) {
            const cf* const first = y[r] + symbol * symbol_size + prefix;
            const Eigen::Map<const Eigen::Matrix<cf, span, 1>> early(first),
                late(first + lag);
            auto difference = left.col(r).segment<span>(symbol * span);
            difference = late.cast<cd>() - turn * early.cast<cd>();
            difference.array() -= difference.mean();
            all.col(r).segment<span>(symbol * span) = late.cast<cd>();
        }
    }
    const small_matrix R = left.transpose().lazyProduct(left.conjugate()) / (2.0 * count);
    double strongest = 0;
    for (int r = 0; r < n; r++)
        if (const double power = (all.col(r).array() - all.col(r).mean()).abs2().mean();
            power > 0)
            strongest = std::max(strongest, R(r, r).real() / power);

    // Without correlation this is a gamma variable of shape `pairs`. The differences
    // overlap.
    const double evidence =
        -0.75 * count * log_determinant(correlation_factor(correlation_of(R)));
    const double pairs = n * (n - 1) / 2;
    if (!(strongest > 0.02 && evidence > pairs + 4 * std::sqrt(pairs) + 8))
        return std::nullopt;
    return covariance_factor(R, 1e-12 * R.diagonal().real().maxCoeff());
}

void noise_model::fit(int n_rx,
                      const powers& heard,
                      const std::vector<small_matrix>& covariances,
                      int samples)
{
    d_n_rx = n_rx;
    d_shapes.clear();
    fit_independent(heard, samples);
    if (covariances.empty())
        return;

    // Whether neighbouring subcarriers agree on a correlation, whatever it is across the
    // band.
    double agreement = 0, chance = 0;
    for (int i = 0; i < n_rx; i++)
        for (int j = 0; j < i; j++)
            for (int u = 1; u < n_used; u++) {
                const double scale =
                    double(rms(u, i)) * rms(u, j) * rms(u - 1, i) * rms(u - 1, j);
                agreement +=
                    (covariances[u](i, j) * conj(covariances[u - 1](i, j))).real() /
                    scale;
                chance += 0.5 / (samples * samples);
            }
    if (agreement > 5 * std::sqrt(chance) && std::isfinite(agreement))
        fit_correlated(covariances, samples);
}

// One level for each antenna, but for the subcarriers that stand far out of it.
void noise_model::fit_independent(const powers& heard, int samples)
{
    std::array<float, max_antennas> level;
    std::array<float, n_used> relative{};
    const auto measure = [&](float limit) {
        level.fill(0);
        int count = 0;
        for (int u = 0; u < n_used; u++) {
            if (relative[u] > limit)
                continue;
            count++;
            for (int r = 0; r < d_n_rx; r++)
                level[r] += heard[u][r];
        }
        for (int r = 0; r < d_n_rx; r++)
            level[r] = std::clamp(level[r] / count, least_noise, 1e30f);
    };
    measure(0);
    for (int u = 0; u < n_used; u++)
        for (int r = 0; r < d_n_rx; r++)
            relative[u] += heard[u][r] / level[r];
    // The limit is a multiple of the median. Counting shows most often that none is past
    // it.
    const float margin = 1 + 8 / std::sqrt(float(samples * d_n_rx));
    const auto values = Eigen::Array<float, n_used, 1>::Map(relative.data());
    float limit = values.maxCoeff();
    if ((values * margin < limit).count() > n_used / 2) {
        auto sorted = relative;
        std::nth_element(sorted.begin(), sorted.begin() + n_used / 2, sorted.end());
        limit = std::max(sorted[n_used / 2] * margin, 1e-6f);
        measure(limit);
    }

    for (int r = 0; r < d_n_rx; r++)
        d_rms[0][r] = std::sqrt(level[r]);
    for (int u = 0; u < n_used; u++) {
        d_rms[u] = d_rms[0];
        float excess = 0;
        for (int r = 0; r < d_n_rx && relative[u] > limit; r++)
            excess += heard[u][r] / level[r] / d_n_rx;
        d_excess[u] = excess > 1 ? std::sqrt(std::min(excess, 1e8f)) : 1;
    }
}

// One covariance for the band, unless its neighbours predict each subcarrier's better.
void noise_model::fit_correlated(const std::vector<small_matrix>& covariances,
                                 int samples)
{
    const int reach = (4 * d_n_rx + 2 * samples - 1) / (2 * samples),
              width = 2 * reach + 1;
    small_matrix band = small_matrix::Zero(d_n_rx, d_n_rx);
    for (const small_matrix& S : covariances)
        band += S / double(n_used);
    std::vector<small_matrix> local(n_used, small_matrix::Zero(d_n_rx, d_n_rx));
    double gain = n_used * surprise(band, band);
    for (int u = 0; u < n_used; u++) {
        const int first = std::clamp(u - reach, 0, n_used - width);
        for (int v = first; v < first + width; v++)
            local[u] += covariances[v];
        gain -= surprise((local[u] - covariances[u]) / double(width - 1), covariances[u]);
        local[u] /= double(width);
    }

    d_excess.fill(1);
    for (int u = 0; u < n_used; u++) {
        const small_matrix& R = gain > 0 ? local[u] : band;
        for (int r = 0; r < d_n_rx; r++)
            d_rms[u][r] =
                std::sqrt(std::clamp<double>(R(r, r).real(), least_noise, 1e30));
        if (u == 0 || gain > 0) {
            const small_matrix C = correlation_of(R), L = correlation_factor(C);
            d_shapes.push_back({ C, L, lower_inverse(L) });
        }
    }
}

float noise_model::mean_variance(int r) const
{
    float sum = 0;
    for (int u = 0; u < n_used; u++)
        sum += rms(u, r) * rms(u, r);
    return sum / n_used;
}

//! Multiplies each subcarrier's H by the matrix of `entry(shape, i, j)`, if there is
//! correlation.
template <class Entry>
void noise_model::mix(cf* H, Entry entry) const
{
    const int n = d_n_rx;
    for (int u = 0; u < n_used && is_correlated(); u++, H += n * n_tx) {
        cd mixed[max_antennas * n_tx];
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                for (int t = 0; t < n_tx; t++)
                    mixed[i * n_tx + t] += entry(shape_at(u), i, j) * cd(H[j * n_tx + t]);
        std::copy_n(mixed, n * n_tx, H);
    }
}

//! Multiplies each row of each subcarrier's H by `factor(u, r)`.
template <class Factor>
void noise_model::scale(const cf* H, cf* out, Factor factor) const
{
    using row = Eigen::Array<float, 2 * n_tx, 1>;
    const int n = d_n_rx;
    for (int r = 0; r < n; r++)
        for (int u = 0, i = r * n_tx; u < n_used; u++, i += n * n_tx)
            row::Map(floats(out + i)) = row::Map(floats(H + i)) * factor(u, r);
}

void noise_model::whiten(cf* H) const
{
    scale(H, H, [&](int u, int r) { return 1 / d_rms[u][r]; });
    mix(H, [](const shape& s, int i, int j) { return s.inverse(i, j); });
}

void noise_model::colour(cf* H) const
{
    mix(H, [](const shape& s, int i, int j) { return s.factor(i, j); });
    scale(H, H, [&](int u, int r) { return d_rms[u][r]; });
}

void noise_model::weigh(const cf* H, cf* matched) const
{
    if (!is_correlated())
        return scale(
            H, matched, [&](int u, int r) { return 1 / (rms(u, r) * rms(u, r)); });
    copy_samples(H, n_used * d_n_rx * n_tx, matched);
    whiten(matched);
    mix(matched, [](const shape& s, int i, int j) { return conj(s.inverse(j, i)); });
    scale(matched, matched, [&](int u, int r) { return 1 / d_rms[u][r]; });
}

} // namespace gr::intforce::core::burst
