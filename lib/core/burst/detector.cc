// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr int steps_per_symbol = symbol_size / detector::step;

// Less than a symbol, so that a burst is found straight after a preamble that was cut
// off.
constexpr int peak_radius = 3;

// A variance this far below the energy is the rounding error of a constant.
constexpr double rounding = 1e-12;

//! The weaker one's power, if the two point opposite ways. One strong window alone scores
//! little.
double opposition(cd first, cd second)
{
    const auto [weaker, stronger] = std::minmax({ norm(first), norm(second) });
    return weaker > 0 ? -(first * conj(second)).real() * std::sqrt(weaker / stronger) : 0;
}

} // namespace

detector::detector(int n_rx) : d_antennas(n_rx), d_threshold(0.07 + 0.015 * n_rx) {}

std::optional<candidate> detector::advance(const cf* const* antennas)
{
    using stretch = Eigen::Map<const Eigen::Array<float, 2, step>>;
    const int now = slot(++d_now);
    double metric = 0;
    for (antenna& a : d_antennas) {
        const float* const first = reinterpret_cast<const float*>(*antennas++);
        const stretch current(first), previous(first - 2 * step);
        Eigen::Array2d sum(0, 0), energy(0, 0), direct(0, 0), crossed(0, 0);
        for (int n = 0; n < step; n++) {
            const Eigen::Array2d y = current.col(n).cast<double>();
            const Eigen::Array2d earlier = previous.col(n).cast<double>();
            sum += y;
            energy += y * y;
            direct += y * earlier;
            crossed += y * earlier.reverse();
        }
        a.sum[now] = { sum[0], sum[1] };
        a.energy[now] = energy.sum();
        a.lagged[now] = { direct.sum(), crossed[1] - crossed[0] };
        a.coefficient[now] = coefficient(a);
        metric +=
            opposition(a.coefficient[slot(d_now - steps_per_symbol)], a.coefficient[now]);
    }
    d_metric[now] = metric;

    if (!is_peak(d_now - peak_radius))
        return std::nullopt;
    return describe(d_now - peak_radius);
}

cd detector::coefficient(const antenna& a) const
{
    cd lagged, late_sum, early_sum;
    double energy = 0;
    for (int64_t i = d_now; i > d_now - fft_size / step; i--) {
        lagged += a.lagged[slot(i)];
        late_sum += a.sum[slot(i)];
        early_sum += a.sum[slot(i - 1)];
        energy += a.energy[slot(i)] + a.energy[slot(i - 1)];
    }
    const double variance = energy - (norm(late_sum) + norm(early_sum)) / fft_size;
    if (variance <= rounding * energy)
        return 0;
    return (lagged - late_sum * conj(early_sum) / double(fft_size)) * (2 / variance);
}

bool detector::is_peak(int64_t index) const
{
    const double metric = d_metric[slot(index)];
    if (metric < d_threshold)
        return false;
    for (int i = 1; i <= peak_radius; i++)
        if (d_metric[slot(index - i)] >= metric || d_metric[slot(index + i)] > metric)
            return false;
    return true;
}

candidate detector::describe(int64_t index) const
{
    candidate found{ (index + 1) * step - sync_symbols * symbol_size, 0, {} };
    cd turn;
    double total = 0;
    for (size_t r = 0; r < d_antennas.size(); r++) {
        const auto first = d_antennas[r].coefficient[slot(index - steps_per_symbol)];
        const auto second = d_antennas[r].coefficient[slot(index)];
        const double weight = abs(first * second);
        turn += weight * (first - second);
        total += weight;
        found.weight[r] = weight;
    }
    for (float& weight : found.weight)
        weight /= total;
    found.carrier = arg(turn) / step;
    return found;
}

} // namespace gr::intforce::core::burst
