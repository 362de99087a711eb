// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_choice.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr float least_power =
    1e-5f; // of a unit burst; anything weaker is as good as nothing

/*!
 * How close each window is to interference between symbols. Where there is none, a sample
 * equals the one 64 later but for noise, whatever the multipath and the filters.
 */
window_costs prefix_mismatch(const cf* y, const tuning::antenna& a, double carrier)
{
    constexpr std::array<float, 6> taper{ 1, 2, 4, 4, 2, 1 };
    constexpr int span = 2 * window_search + taper.size();
    using stretch = Eigen::Map<const Eigen::Array<cf, span, 1>>;

    const cf turn = phasor(carrier * fft_size);
    Eigen::Array<float, span, 1> mismatch =
        Eigen::Array<float, span, 1>::Constant(least_power);
    y += a.window - window_search - int(taper.size()) / 2;
    for (int symbol = 0; symbol < first_payload_symbol; symbol++, y += symbol_size)
        mismatch +=
            (((stretch(y) - a.dc) * turn - (stretch(y + fft_size) - a.dc)) * a.gain)
                .abs2();
    mismatch = mismatch.log();

    window_costs costs = window_costs::Zero();
    for (size_t i = 0; i < taper.size(); i++)
        costs += taper[i] * mismatch.segment<window_costs::SizeAtCompileTime>(i);
    return costs;
}

/*!
 * The interference inside each window, over the noise: what the training cannot explain
 * of each sample. It finds the one clean window when echoes fill the prefix and no sample
 * repeats.
 */
window_costs training_misfit(const cf* y, const tuning::antenna& a, double carrier)
{
    constexpr int span = fft_size + 2 * window_search;
    using stretch = Eigen::Map<const Eigen::Array<cf, span, 1>>;

    Eigen::Matrix<cf, span, training_symbols> heard;
    y += sync_symbols * symbol_size + a.window - window_search;
    for (int m = 0; m < training_symbols; m++, y += symbol_size)
        heard.col(m) =
            (stretch(y) - a.dc) * (a.gain * phasor(-carrier * symbol_size * m));
    const Eigen::Array<float, span, 1> misfit =
        heard.lazyProduct(outside_training()).rowwise().squaredNorm();

    const float noise =
        misfit.segment<fft_size - 2 * window_search>(2 * window_search).mean();
    const Eigen::Array<float, span, 1> excess =
        (misfit / (noise + least_power) - 4).max(0);
    window_costs costs;
    for (int i = 0; i < costs.size(); i++)
        costs[i] = excess.segment<fft_size>(i).sum();
    return costs;
}

} // namespace

window_costs interference_costs(const cf* y, const tuning::antenna& a, double carrier)
{
    // Interference that is seen outweighs margin. With only noise to see, stay near the
    // middle.
    const auto moves = window_costs::LinSpaced(-window_search, window_search);
    return 0.1f * moves.square() + prefix_mismatch(y, a, carrier) +
           5 * training_misfit(y, a, carrier);
}

int best_move(const window_costs& costs)
{
    return std::min_element(costs.begin(), costs.end()) - costs.begin() - window_search;
}

} // namespace gr::intforce::core::burst
