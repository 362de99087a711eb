// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuner.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

// The detector knows the carrier modulo 4 subcarriers. These shifts reach 10 subcarriers
// either way.
constexpr int carrier_shifts[] = { 0, -4, 4, -8, 8 };

// The training symbols score near 1 without noise and 0.4 at 0 dB; noise scores about
// 0.05.
constexpr float least_match = 0.25f;

constexpr int max_skew = 6;      // of one antenna's mean delay from that of all
constexpr int window_search = 9; // samples either side of the mean path's centred window

constexpr float least_power =
    1e-5f; // of a unit burst; anything weaker is as good as nothing

//! Projects a row of training symbols onto what no channel can produce.
const Eigen::Matrix<cf, training_symbols, training_symbols>& outside_training()
{
    using square = Eigen::Matrix<cf, training_symbols, training_symbols>;
    static const square projector =
        square::Identity() - training().adjoint() * training() / training_symbols;
    return projector;
}

//! Takes the mean for the DC, which is off by as much of the burst as lies at 0 Hz.
tuning::antenna level(const cf* y)
{
    const Eigen::Map<const Eigen::ArrayXcf> known(y, first_payload_symbol * symbol_size);
    const cd mean = known.cast<cd>().mean();
    const double rms = std::sqrt((known.cast<cd>() - mean).abs2().mean());
    return { cf(mean), rms > 1e-37 ? float(1 / rms) : 0.f, prefix / 2 };
}

using window_costs = Eigen::Array<float, 2 * window_search + 1, 1>;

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

int quietest_window(const cf* y, const tuning::antenna& a, double carrier)
{
    // Interference that is seen outweighs margin. With only noise to see, stay near the
    // middle.
    const auto moves = window_costs::LinSpaced(-window_search, window_search);
    const window_costs costs = 0.1f * moves.square() + prefix_mismatch(y, a, carrier) +
                               5 * training_misfit(y, a, carrier);
    return a.window - window_search +
           (std::min_element(costs.begin(), costs.end()) - costs.begin());
}

} // namespace

tuner::tuner(int n_rx) : d_bins(n_rx) {}

std::optional<tuning> tuner::tune(const antenna_samples& y, const candidate& found)
{
    tuning t{};
    t.n_rx = d_bins.size();
    for (int r = 0; r < t.n_rx; r++)
        t.antennas[r] = level(y[r]);
    t.set_carrier(found.carrier);
    transform(y, t, sync_symbols);
    if (!match_training(t, found))
        return std::nullopt;

    // The carrier, the DC and the windows each disturb the estimates of the others.
    const auto refine = [&] {
        transform(y, t, 0);
        refine_dc(t);
        t.set_carrier(t.carrier + carrier_error(found));
    };
    refine();
    for (int r = 0; r < t.n_rx; r++)
        t.antennas[r].window = quietest_window(y[r], t.antennas[r], t.carrier);
    refine();
    return std::isfinite(t.carrier) ? std::optional(t) : std::nullopt;
}

void tuner::transform(const antenna_samples& y, const tuning& t, int first_symbol)
{
    for (int r = 0; r < t.n_rx; r++)
        for (int symbol = first_symbol; symbol < first_header_symbol; symbol++)
            t.transform(d_fft, y, r, symbol, 0, d_bins[r][symbol]);
}

// Neighbouring subcarriers have nearly the same channel, so their product shows the
// training signs at the right carrier shift, turned by the mean delay.
bool tuner::match_training(tuning& t, const candidate& found) const
{
    using per_antenna = Eigen::Matrix<cf, max_antennas, 1>;
    Eigen::Matrix<cf, max_antennas, fft_size> products;
    products.setZero();
    float energy = 0;
    for (int r = 0; r < t.n_rx; r++) {
        block turns = block::Zero();
        float power = 0;
        for (int symbol = sync_symbols; symbol < first_header_symbol; symbol++) {
            const block& bins = d_bins[r][symbol];
            for (int k = 0; k < fft_size; k++)
                turns[k] += bins[bin(k + 1)] * conj(bins[k]);
            power += bins.abs2().sum();
        }
        // A few strong bins of narrowband noise must not pass for the whole training.
        const float cap = 3 * power / fft_size;
        for (int k = 0; k < fft_size; k++) {
            const float size = std::sqrt(norm(turns[k]));
            products(r, k) = found.weight[r] * (size > cap ? cap / size : 1) * turns[k];
        }
        energy += found.weight[r] * power;
    }

    per_antenna best = per_antenna::Zero();
    int best_shift = 0;
    for (const int shift : carrier_shifts) {
        per_antenna match = per_antenna::Zero();
        for (int u = 0; u + 1 < n_used; u++)
            if (frequency(u) != -1)
                match += training_sign(u) * training_sign(u + 1) *
                         products.col(bin(frequency(u) + shift));
        if (norm(match.sum()) > norm(best.sum())) {
            best = match;
            best_shift = shift;
        }
    }
    if (!(abs(best.sum()) > least_match * energy))
        return false;

    constexpr double samples_per_radian = -fft_size / (2 * pi);
    t.set_carrier(t.carrier + 2 * pi * best_shift / fft_size);
    t.delay = std::remainder(arg(best.sum()) * samples_per_radian - prefix / 2, fft_size);
    for (int r = 0; r < t.n_rx; r++) {
        const double skew = arg(best[r] * conj(best.sum())) * samples_per_radian;
        t.antennas[r].window =
            std::lround(t.delay + std::clamp<double>(skew, -max_skew, max_skew)) +
            prefix / 2;
    }
    return true;
}

// The turn per symbol that leaves the most energy in the span of the training, by
// Newton's method.
double tuner::carrier_error(const candidate& found) const
{
    std::array<cf, training_symbols> by_lag{};
    for (int late = 1; late < training_symbols; late++) {
        for (int early = 0; early < late; early++) {
            const cf expected = training().col(late).dot(training().col(early));
            for (size_t r = 0; r < d_bins.size(); r++) {
                const block* const bins = &d_bins[r][sync_symbols];
                by_lag[late - early] += found.weight[r] * expected *
                                        bins[early].matrix().dot(bins[late].matrix());
            }
        }
    }
    double turn = 0;
    for (int iteration = 0; iteration < 3; iteration++) {
        double slope = 0, curvature = 0;
        for (int lag = 1; lag < training_symbols; lag++) {
            const cf term = by_lag[lag] * phasor(-turn * lag);
            slope += lag * term.imag();
            curvature += lag * lag * term.real();
        }
        if (!(curvature > 0))
            break;
        turn += std::clamp(slope / curvature, -0.25, 0.25);
    }
    return turn / symbol_size;
}

// A carrier offset puts the receiver's DC among the subcarriers, where a notch would take
// the data with it. So it is fitted by least squares to what no channel can explain: the
// empty subcarriers of the sync symbols, and the part of the training symbols outside the
// training's span. Subcarrier 0 stays out of the fit, since the transmitter's carrier
// leaks there.
void tuner::refine_dc(tuning& t)
{
    block leak;
    d_fft.forward(t.mixer, leak);
    for (int r = 0; r < t.n_rx; r++) {
        tuning::antenna& a = t.antennas[r];
        Eigen::Matrix<cf, 1, first_header_symbol> turns;
        for (int symbol = 0; symbol < first_header_symbol; symbol++)
            turns[symbol] = phasor(-t.carrier * (symbol * symbol_size + a.window));
        turns.tail<training_symbols>() *= outside_training();

        cf match = 0;
        float energy = fft_size; // holds the fit still when the DC lies on subcarrier 0
        for (int symbol = 0; symbol < first_header_symbol; symbol++) {
            for (int u = 0; u < n_used; u++) {
                if (symbol < sync_symbols && is_sync_tone(symbol, u))
                    continue;
                const cf shape = turns[symbol] * leak[bin(frequency(u))];
                match += conj(shape) * d_bins[r][symbol][bin(frequency(u))];
                energy += norm(shape);
            }
        }
        if (a.gain > 0)
            a.dc += match / energy / a.gain;
    }
}

} // namespace gr::intforce::core::burst
