// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "detection/rows.h"
#include "fourier.h"
#include "noise_model.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

// The search knows the carrier modulo 4 subcarriers. These shifts reach 10 subcarriers
// either way.
constexpr int carrier_shifts[] = { 0, -4, 4, -8, 8 };

using per_bin = split<fft_size>::reals;

//! For each of those shifts, the training's sign in each bin times that in the next.
const auto sign_changes = [] {
    std::vector<std::pair<int, per_bin>> all;
    for (const int shift : carrier_shifts) {
        per_bin& signs = all.emplace_back(shift, per_bin::Zero()).second;
        for (int u = 0; u + 1 < n_used; u++)
            if (frequency(u) != -1)
                signs[bin(frequency(u) + shift)] =
                    training_sign(u) * training_sign(u + 1);
    }
    return all;
}();

//! The used bins that are empty in each sync symbol, and then all the used ones.
const auto fitted_bins = [] {
    std::array<per_bin, sync_symbols + 1> masks;
    for (int symbol = 0; symbol <= sync_symbols; symbol++) {
        masks[symbol].setZero();
        for (int u = 0; u < n_used; u++)
            masks[symbol][bin(frequency(u))] =
                symbol == sync_symbols || !is_sync_tone(symbol, u);
    }
    return masks;
}();

// The training symbols score near 1 without noise and 0.4 at 0 dB; noise scores about
// 0.05.
constexpr float least_match = 0.25f;

constexpr int max_skew = 6; // of one antenna's mean delay from that of all

//! Takes the mean for the DC, which is off by as much of the burst as lies at 0 Hz.
correction::antenna level(const cf* y)
{
    constexpr int count = first_payload_symbol * symbol_size;
    double sums[3];
    sample_kernels().moments(
        reinterpret_cast<const float*>(y), count / simd::sync_step, sums);
    const cd mean = cd(sums[0], sums[1]) / double(count);
    const double rms =
        std::sqrt(std::max(sums[2] / count - norm(mean), 1e-14 * norm(mean)));
    return { cf(mean), rms > 1e-37 ? float(1 / rms) : 0.f, prefix / 2 };
}

} // namespace

acquisition::acquisition(int n_rx) : d_tiles(n_rx), d_bins(n_rx) {}

std::optional<correction> acquisition::acquire(const antenna_samples& y,
                                               const candidate& found)
{
    if (d_bins.size() > n_tx)
        if (const auto fix = fit_whitened(y, found))
            return fix;
    return fit(y, found, false);
}

// An interferer cancels only if every antenna's window holds the same samples of it.
std::optional<correction> acquisition::fit_whitened(const antenna_samples& y,
                                                    const candidate& found)
{
    const int n = d_bins.size(), length = look_back + look_ahead;
    const std::optional<small_matrix> L = interference_factor(y, n, found.carrier);
    if (!L)
        return std::nullopt;

    const small_matrix W = lower_inverse(*L);
    d_whitened.resize(n * length);
    const auto rows = rows_of(d_whitened.data(), n, length);
    antenna_samples from{}, white{};
    for (int r = 0; r < n; r++) {
        from[r] = y[r] - look_back;
        white[r] = rows[r] + look_back;
    }
    multiply(W.data(), n, n, from.data(), length, rows.data());

    // The rows' noise has unit power, so what they hold beyond that is the burst.
    constexpr float least_signal = 0.01f; // so that rows of noise alone count alike
    candidate clear = found;
    float total = 0;
    for (int r = 0; r < n; r++) {
        const float gain = level(white[r]).gain;
        const float signal = std::max(gain > 0 ? 1 - gain * gain : 0, least_signal);
        total += clear.weight[r] = signal * signal;
    }
    for (float& weight : clear.weight)
        weight /= total;

    const std::optional<correction> whitened = fit(white, clear, true);
    std::optional<correction> fix = whitened;
    for (int r = 0; fix && r < n; r++) {
        cd dc = 0;
        for (int j = 0; j <= r; j++)
            dc += (*L)(r, j) * cd(whitened->antennas[j].dc);
        fix->antennas[r].dc = cf(dc);
        fix->antennas[r].gain = level(y[r]).gain;
    }
    return fix;
}

std::optional<correction>
acquisition::fit(const antenna_samples& y, const candidate& found, bool one_window)
{
    correction fix{};
    fix.n_rx = d_bins.size();
    for (int r = 0; r < fix.n_rx; r++)
        fix.antennas[r] = level(y[r]);
    fix.set_carrier(found.carrier);
    transform(y, fix);
    if (!match_training(fix, found, one_window ? 0 : max_skew))
        return std::nullopt;

    // The carrier, the DC and the windows each disturb the estimates of the others.
    const auto refine = [&] {
        transform(y, fix);
        refine_dc(fix);
        fix.set_carrier(fix.carrier + carrier_error(found));
    };
    refine();
    window_costs costs[max_antennas], common = window_costs::Zero();
    for (int r = 0; r < fix.n_rx; r++) {
        costs[r] = interference_costs(y[r], fix.antennas[r], fix.carrier);
        common += found.weight[r] * costs[r];
    }
    for (int r = 0; r < fix.n_rx; r++)
        fix.antennas[r].window += best_move(one_window ? common : costs[r]);
    refine();
    return std::isfinite(fix.carrier) ? std::optional(fix) : std::nullopt;
}

void acquisition::transform(const antenna_samples& y, const correction& fix)
{
    fix.transform_preamble(y, d_tiles.data());
    for (int r = 0; r < fix.n_rx; r++)
        for (int symbol = 0; symbol < first_header_symbol; symbol++)
            d_bins[r][symbol] = bins::of([&](int k) { return d_tiles[r].at[k][symbol]; });
}

// Neighbouring subcarriers have nearly the same channel, so their product shows the
// training signs at the right carrier shift, turned by the mean delay.
bool acquisition::match_training(correction& fix,
                                 const candidate& found,
                                 int most_skew) const
{
    using per_antenna = Eigen::Matrix<cf, max_antennas, 1>;
    bins products[max_antennas];
    float energy = 0;
    for (int r = 0; r < fix.n_rx; r++) {
        bins turns = bins::zeros();
        float power = 0;
        for (int symbol = sync_symbols; symbol < first_header_symbol; symbol++) {
            const bins& heard = d_bins[r][symbol];
            bins next;
            next.re << heard.re.tail<fft_size - 1>(), heard.re[0];
            next.im << heard.im.tail<fft_size - 1>(), heard.im[0];
            turns = turns + next.times_conj(heard);
            power += heard.abs2().sum();
        }
        // A few strong bins of narrowband noise must not pass for the whole training.
        constexpr float most_over_mean = 3;
        const float cap = most_over_mean * power / fft_size + 1e-30f;
        products[r] =
            turns * bins::reals(found.weight[r] * cap / turns.abs2().sqrt().max(cap));
        energy += found.weight[r] * power;
    }

    per_antenna best = per_antenna::Zero();
    int best_shift = 0;
    for (const auto& [shift, signs] : sign_changes) {
        per_antenna match = per_antenna::Zero();
        for (int r = 0; r < fix.n_rx; r++)
            match[r] = (products[r] * signs).sum();
        if (norm(match.sum()) > norm(best.sum())) {
            best = match;
            best_shift = shift;
        }
    }
    if (!(abs(best.sum()) > least_match * energy))
        return false;

    constexpr double samples_per_radian = -fft_size / (2 * pi);
    fix.set_carrier(fix.carrier + 2 * pi * best_shift / fft_size);
    fix.delay =
        std::remainder(arg(best.sum()) * samples_per_radian - prefix / 2, fft_size);
    for (int r = 0; r < fix.n_rx; r++) {
        const double skew = arg(best[r] * conj(best.sum())) * samples_per_radian;
        fix.antennas[r].window =
            std::lround(fix.delay + std::clamp<double>(skew, -most_skew, most_skew)) +
            prefix / 2;
    }
    return true;
}

// The turn per symbol that leaves the most energy in the span of the training, by
// Newton's method.
double acquisition::carrier_error(const candidate& found) const
{
    std::array<cf, training_symbols> by_lag{};
    for (int late = 1; late < training_symbols; late++) {
        for (int early = 0; early < late; early++) {
            const cf expected = training().col(late).dot(training().col(early));
            for (size_t r = 0; r < d_bins.size(); r++) {
                const bins* const heard = &d_bins[r][sync_symbols];
                by_lag[late - early] +=
                    found.weight[r] * expected * heard[early].dot(heard[late]);
            }
        }
    }
    constexpr double most_turn = 0.25; // a flat place must not throw it off the peak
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
        turn += std::clamp(slope / curvature, -most_turn, most_turn);
    }
    return turn / symbol_size;
}

// A carrier offset puts the receiver's DC among the subcarriers, where a notch would take
// the data with it. So it is fitted by least squares to what no channel can explain: the
// empty subcarriers of the sync symbols, and the part of the training symbols outside the
// training's span. Subcarrier 0 stays out of the fit, since the transmitter's carrier
// leaks there.
void acquisition::refine_dc(correction& fix)
{
    const block leak = fourier_transform(fix.mixer);
    bins shapes[sync_symbols + 1]; // in each sync symbol, and in the training
    float energies[sync_symbols + 1];
    for (int kind = 0; kind <= sync_symbols; kind++) {
        shapes[kind] = { leak.real() * fitted_bins[kind],
                         leak.imag() * fitted_bins[kind] };
        energies[kind] = shapes[kind].abs2().sum();
    }
    for (int r = 0; r < fix.n_rx; r++) {
        correction::antenna& a = fix.antennas[r];
        Eigen::Matrix<cf, 1, first_header_symbol> turns;
        for (int symbol = 0; symbol < first_header_symbol; symbol++)
            turns[symbol] = phasor(-fix.carrier * (symbol * symbol_size + a.window));
        turns.tail<training_symbols>() *= outside_training();

        cf match = 0;
        float energy = fft_size; // holds the fit still when the DC lies on subcarrier 0
        for (int symbol = 0; symbol < first_header_symbol; symbol++) {
            const int kind = std::min(symbol, sync_symbols);
            match += conj(turns[symbol]) * shapes[kind].dot(d_bins[r][symbol]);
            energy += norm(turns[symbol]) * energies[kind];
        }
        if (a.gain > 0)
            a.dc += match / energy / a.gain;
    }
}

} // namespace gr::intforce::core::burst
