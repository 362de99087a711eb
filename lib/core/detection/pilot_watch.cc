// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_watch.h"

#include <utility>

namespace gr::intforce::core {
namespace {

constexpr double poor_fit = 0.05; // of the pilots' energy, left unexplained
constexpr int enough_suspicion = 4;
constexpr size_t intervals_scored = 8;

} // namespace

pilot_watch::pilot_watch(const channel_estimator& estimator, size_t payload)
    : d_estimator(estimator), d_length(estimator.pilots() + payload)
{
}

//! The share of one antenna's pilots that the fit leaves; NaN for silence.
template <class Complex>
double pilot_watch::misfit(const Complex* h, double noise_rms) const
{
    const int n = d_estimator.size().n_tx;
    const double pilots = d_estimator.pilots(),
                 left = noise_rms * noise_rms * (pilots - n);
    double energy = left;
    for (int t = 0; t < n; ++t)
        energy += pilots * abs2(h[t]);
    return left / energy;
}

pilot_watch::verdict
pilot_watch::review(size_t count, const cf* const* in, channel_stream found)
{
    const auto [n, n_rx] = d_estimator.size();
    for (size_t k = 0; k < count; ++k) {
        double worst = 0;
        for (size_t r = k * n_rx; r < (k + 1) * n_rx; ++r)
            worst = std::fmax(worst, misfit(found.H + r * n, found.noise_rms[r]));
        d_suspicion =
            std::clamp(d_suspicion + (worst > poor_fit ? 1 : -1), 0, enough_suspicion);
        if (d_suspicion == 0) {
            d_scored = d_wait = d_patience = 0;
            d_fitted = true;
        }
        if (d_scored == 0 && (d_suspicion < enough_suspicion || (d_wait && d_wait--)))
            continue;
        if (d_length * d_estimator.pilots() > most_work) {
            d_losses += std::exchange(d_fitted, false);
            continue;
        }

        score(advance(in, n_rx, k * d_length).data());
        if (d_scored <= intervals_scored)
            continue;
        d_scored = 0;
        if (const size_t skip = best_skip()) {
            d_suspicion = d_patience = 0;
            return { k + 1, skip };
        }
        // A search costs as much as estimating `d_length` intervals for each one scored.
        d_wait = d_patience =
            std::clamp<size_t>(4 * d_patience, 64, 512 * d_estimator.pilots());
    }
    return { count, 0 };
}

// Adds to each place's score about the log likelihood that the pilots lie there.
void pilot_watch::score(const cf* const* interval)
{
    const auto [n, n_rx] = d_estimator.size();
    d_joined.resize(2 * n_rx * d_length);
    const auto rows = rows_of(d_joined.data(), n_rx, 2 * d_length);
    for (int r = 0; r < n_rx; ++r) {
        std::copy_n(rows[r] + d_length, d_length, rows[r]);
        std::copy_n(interval[r], d_length, rows[r] + d_length);
    }
    if (d_scored++ == 0)
        return d_scores.assign(d_length, 0);
    channel link;
    for (size_t place = 0; place < d_length; ++place) {
        d_estimator.estimate(advance(rows.data(), n_rx, place).data(), link);
        double product = 1;
        for (int r = 0; r < n_rx; ++r)
            product *= std::fmin(misfit(link.H + r * n, link.noise_rms[r]) + 1e-6, 1);
        d_scores[place] -= (d_estimator.pilots() - n) * std::log(product);
    }
}

size_t pilot_watch::best_skip() const
{
    // Where there are no pilots, a score is about n_tx for each antenna and interval.
    constexpr double times_better = 2, margin = 40; // than the place that is in use
    const auto best = std::max_element(d_scores.begin(), d_scores.end());
    return *best > times_better * d_scores[0] + margin ? best - d_scores.begin() : 0;
}

} // namespace gr::intforce::core
