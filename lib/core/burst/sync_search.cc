// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_search.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr int steps_per_symbol = symbol_size / sync_search::step;

// Less than a symbol, so that a burst is found straight after a preamble that was cut
// off.
constexpr int peak_radius = 3;

// The metric is a sum over the antennas, so what noise reaches grows with their number.
constexpr double least_metric = 0.07, more_for_each_antenna = 0.015;

//! The weaker one's power, if the two point opposite ways. One strong window alone scores
//! little.
double opposition(cd first, cd second)
{
    const auto [weaker, stronger] = std::minmax({ norm(first), norm(second) });
    return weaker > 0 ? -(first * conj(second)).real() * std::sqrt(weaker / stronger) : 0;
}

} // namespace

sync_search::sync_search(int n_rx)
    : d_n_rx(n_rx),
      d_width(n_rx > n_tx ? 2 * n_rx : n_rx),
      d_threshold(least_metric + more_for_each_antenna * n_rx),
      d_coefficients(memory * d_width),
      d_metric(memory)
{
    static_assert(memory >= steps_per_symbol + peak_radius && memory >= 2 * peak_radius);
}

void sync_search::scan(const antenna_samples& y,
                       size_t steps,
                       int64_t first,
                       std::deque<candidate>& found)
{
    d_coefficients.resize((memory + steps) * d_width);
    d_metric.resize(memory + steps);
    const float* antennas[max_antennas];
    for (int r = 0; r < d_n_rx; r++)
        antennas[r] = reinterpret_cast<const float*>(y[r]);
    const bool whitened = d_width > d_n_rx;
    sample_kernels().correlate(
        antennas,
        d_n_rx,
        whitened,
        steps,
        reinterpret_cast<double*>(d_coefficients.data() + memory * d_width));

    for (int now = memory; now < int(d_metric.size()); now++) {
        d_metric[now] = std::max(metric(now, 0), whitened ? metric(now, d_n_rx) : 0);
        if (const int index = now - peak_radius; is_peak(index)) {
            found.push_back(describe(index));
            found.back().start =
                first + (index - memory + 1) * step - sync_symbols * symbol_size;
        }
    }
    d_coefficients.erase(d_coefficients.begin(), d_coefficients.end() - memory * d_width);
    d_metric.erase(d_metric.begin(), d_metric.end() - memory);
}

//! Zero for most values under the threshold, which spares an idle receiver the roots.
double sync_search::metric(int index, int first_row) const
{
    const cd* const first = coefficients(index - steps_per_symbol) + first_row;
    const cd* const second = coefficients(index) + first_row;
    double bound = 0, sum = 0;
    for (int r = 0; r < d_n_rx; r++)
        bound += std::abs((first[r] * conj(second[r])).real());
    for (int r = 0; r < d_n_rx && bound >= d_threshold; r++)
        sum += opposition(first[r], second[r]);
    return sum;
}

bool sync_search::is_peak(int index) const
{
    const double metric = d_metric[index];
    if (!(metric >= d_threshold))
        return false;
    for (int i = 1; i <= peak_radius; i++)
        if (d_metric[index - i] >= metric || d_metric[index + i] > metric)
            return false;
    return true;
}

candidate sync_search::describe(int index) const
{
    candidate found{};
    const cd* const first = coefficients(index - steps_per_symbol);
    const cd* const second = coefficients(index);
    double total = 0;
    for (int r = 0; r < d_n_rx; r++)
        total += found.weight[r] = abs(first[r] * second[r]) + 1e-9;
    for (float& weight : found.weight)
        weight /= total;

    const bool whitened = d_width > d_n_rx && metric(index, d_n_rx) > metric(index, 0);
    const int clearest = whitened ? d_n_rx : 0;
    cd turn;
    for (int r = clearest; r < clearest + d_n_rx; r++)
        turn += abs(first[r] * second[r]) * (first[r] - second[r]);
    found.carrier = arg(turn) / step;
    return found;
}

} // namespace gr::intforce::core::burst
