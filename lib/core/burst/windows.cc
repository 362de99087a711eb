// SPDX-License-Identifier: GPL-3.0-or-later
// The FFT windows: where they meet the least interference between symbols, and their
// bins.
#include "acquisition.h"

#include "detection/rows.h"
#include "fourier.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr float least_power =
    1e-5f; // of a unit burst; anything weaker is as good as nothing

/*!
 * How close each window is to interference between symbols. Where there is none, a sample
 * equals the one 64 later but for noise, whatever the multipath and the filters.
 */
window_costs prefix_mismatch(const cf* y, const correction::antenna& a, double carrier)
{
    constexpr std::array<float, 6> taper{ 1, 2, 4, 4, 2, 1 };
    constexpr int span = 2 * window_search + taper.size();
    using samples = Eigen::Map<const Eigen::Array<cf, span, 1>>;

    const cf turn = phasor(carrier * fft_size);
    Eigen::Array<float, span, 1> mismatch =
        Eigen::Array<float, span, 1>::Constant(least_power);
    y += a.window - window_search - int(taper.size()) / 2;
    for (int symbol = 0; symbol < first_payload_symbol; symbol++, y += symbol_size)
        mismatch +=
            (((samples(y) - a.dc) * turn - (samples(y + fft_size) - a.dc)) * a.gain)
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
window_costs training_misfit(const cf* y, const correction::antenna& a, double carrier)
{
    constexpr int span = fft_size + 2 * window_search;
    using samples = Eigen::Map<const Eigen::Array<cf, span, 1>>;

    Eigen::Matrix<cf, span, training_symbols> heard;
    y += sync_symbols * symbol_size + a.window - window_search;
    for (int m = 0; m < training_symbols; m++, y += symbol_size)
        heard.col(m) =
            (samples(y) - a.dc) * (a.gain * phasor(-carrier * symbol_size * m));
    const Eigen::Array<float, span, 1> misfit =
        heard.lazyProduct(outside_training()).rowwise().squaredNorm();

    const float noise =
        misfit.segment<fft_size - 2 * window_search>(2 * window_search).mean();
    constexpr float noise_peaks = 4; // times its mean, which noise alone seldom passes
    const Eigen::Array<float, span, 1> excess =
        (misfit / (noise + least_power) - noise_peaks).max(0);
    window_costs costs;
    for (int i = 0; i < costs.size(); i++)
        costs[i] = excess.segment<fft_size>(i).sum();
    return costs;
}

} // namespace

window_costs interference_costs(const cf* y, const correction::antenna& a, double carrier)
{
    // Interference that is seen outweighs margin. With only noise to see, stay near the
    // middle.
    constexpr float move_cost = 0.1f, misfit_cost = 5;
    const auto moves = window_costs::LinSpaced(-window_search, window_search);
    return move_cost * moves.square() + prefix_mismatch(y, a, carrier) +
           misfit_cost * training_misfit(y, a, carrier);
}

int best_move(const window_costs& costs)
{
    return std::min_element(costs.begin(), costs.end()) - costs.begin() - window_search;
}

void correction::transform(const antenna_samples& y,
                           const columns& wanted,
                           tile* bins) const
{
    uninitialized<symbol_samples> mixed;
    std::array<cf, tile::width> turns;
    for (int j = 0; j < tile::width; j++)
        turns[j] = phasor(-carrier * (wanted[j].symbol * symbol_size + wanted[j].late));
    for (int r = 0; r < n_rx; r++) {
        const antenna& a = antennas[r];
        const cf common = a.gain * phasor(-carrier * a.window);
        simd::window windows[tile::width];
        for (int j = 0; j < tile::width; j++) {
            const cf* const first =
                y[r] + wanted[j].symbol * symbol_size + a.window + wanted[j].late;
            const cf scale = common * turns[j];
            windows[j] = { floats(first), { scale.real(), scale.imag() } };
        }
        symbol_kernels().mix(
            windows, floats(&a.dc), floats(mixer.data()), floats(mixed.value.at[0]));
        fourier_transform(mixed.value, bins[r]);
    }
}

void correction::transform_preamble(const antenna_samples& y, tile* bins) const
{
    static_assert(first_payload_symbol == tile::width);
    columns wanted;
    for (int symbol = 0; symbol < tile::width; symbol++)
        wanted[symbol] = { symbol, 0 };
    transform(y, wanted, bins);
}

} // namespace gr::intforce::core::burst
