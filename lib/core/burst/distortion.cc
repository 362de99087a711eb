// SPDX-License-Identifier: GPL-3.0-or-later
#include "distortion.h"

#include <Eigen/Eigenvalues>

namespace gr::intforce::core::burst {
namespace {

constexpr float least_deviations = 3.5; // noise alone passes it in 1 burst of 4,000

// The fit to the opening symbols absorbs the rest of an error in the header.
constexpr float unabsorbed = float(training_symbols) / opening_symbols;

//! One antenna on one subcarrier: its row of H, and the errors of the header's symbols.
struct header_row {
    header_row(const cf* known, const cf* H) : channel{ H[0], H[1] }
    {
        fit_retraining(known + training_symbols, 1, errors);
        for (int t = 0; t < n_tx; t++)
            errors[t] = (errors[t] - H[t]) * (std::sqrt(2.0f) / unabsorbed);
    }
    float power() const { return norm(channel[0]) + norm(channel[1]); }

    cf channel[n_tx], errors[n_tx];
};

} // namespace

std::optional<distortion> distortion::find(
    int n, const cf* const* known, int stride, const cf* H, const noise_model& noise)
{
    const auto row = [&](int u, int r) {
        return header_row(known[r] + u * stride, H + (u * n + r) * n_tx);
    };
    // Whatever their noise, two antennas' errors are alike only as their channels are.
    float agreement = 0, chance = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            for (int u = 0; u < n_used; u++) {
                const header_row a = row(u, i), b = row(u, j);
                const cf likeness = (conj(a.channel[0]) * b.channel[0] +
                                     conj(a.channel[1]) * b.channel[1]) /
                                    (a.power() * b.power() + 1e-20f);
                for (int t = 0; t < n_tx; t++) {
                    const float term =
                        (a.errors[t] * conj(b.errors[t]) * likeness).real();
                    agreement += term;
                    chance += term * term;
                }
            }
    if (!(agreement > least_deviations * std::sqrt(chance)))
        return std::nullopt;

    // Along each eigenvector of H H^H, the errors' variance is noise + error * gain.
    Eigen::ArrayXd gains(n_used * n), powers(n_used * n);
    for (int u = 0; u < n_used; u++) {
        small_matrix channel(n, n_tx), errors(n, header_symbols);
        for (int r = 0; r < n; r++) {
            const header_row its = row(u, r);
            for (int t = 0; t < n_tx; t++) {
                channel(r, t) = its.channel[t] / noise.rms(u, r);
                errors(r, t) = its.errors[t] / noise.rms(u, r);
            }
        }
        const Eigen::SelfAdjointEigenSolver<small_matrix> axes(
            channel.lazyProduct(channel.adjoint()));
        gains.segment(u * n, n) = axes.eigenvalues().cwiseMax(0);
        powers.segment(u * n, n) = axes.eigenvectors()
                                       .adjoint()
                                       .lazyProduct(errors)
                                       .cwiseAbs2()
                                       .rowwise()
                                       .mean();
    }
    // The fixed point of this iteration is the most likely pair.
    double level = powers.mean() / 2, error = level / gains.mean();
    for (int step = 0; step < 12; step++) {
        const Eigen::ArrayXd weights = (level + error * gains).inverse(),
                             surprises = powers * weights.square();
        level *= surprises.sum() / weights.sum();
        error *= (surprises * gains).sum() / (weights * gains).sum();
    }
    if (!(level > 0 && std::isfinite(level + error)))
        return std::nullopt;
    distortion found;
    found.d_n_rx = n;
    found.d_noise = level * unabsorbed;
    found.d_error = error;
    return found;
}

void distortion::whiten(const layout& shape,
                        cf* const* payload,
                        cf* H,
                        float* noise_rms) const
{
    using rows = Eigen::Matrix<cf, Eigen::Dynamic, n_tx, Eigen::RowMajor>;
    const int n = d_n_rx;
    int first = 0;
    for (const layout::row& row : shape.rows)
        for (int d = 0; d < n_data; d++, first += row.count) {
            const small_matrix before = rows::Map(H, n, n_tx).cast<cd>();
            small_matrix covariance = d_error * before.lazyProduct(before.adjoint());
            for (int r = 0; r < n; r++)
                covariance(r, r) += d_noise * noise_rms[r] * noise_rms[r];
            // Each antenna loses what those before it predict of its error.
            const small_matrix L = covariance.llt().matrixL();
            const small_matrix mix = L.diagonal().asDiagonal() * lower_inverse(L);
            for (int r = n - 1; r >= 0; r--) {
                noise_rms[r] = L(r, r).real();
                for (int j = 0; j < r; j++) {
                    const cf share(mix(r, j));
                    for (int t = 0; t < n_tx; t++)
                        H[r * n_tx + t] += share * H[j * n_tx + t];
                    for (int t = first; t < first + row.count; t++)
                        payload[r][t] += share * payload[j][t];
                }
            }
            H += n * n_tx;
            noise_rms += n;
        }
}

} // namespace gr::intforce::core::burst
