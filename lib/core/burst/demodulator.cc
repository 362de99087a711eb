// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "smoother.h"
#include <Eigen/LU>
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr double usual_clock_offset = 50e-6;

// The variance that oscillators are taken to add to the phase in one symbol, in square
// radians.
constexpr double phase_noise = 2e-4;

// 80 dB below the tuned burst. A dead antenna or a noiseless file still has finite
// weights.
constexpr float least_noise = 1e-8f * fft_size;

constexpr double radians_per_sample = 2 * pi / fft_size; // on subcarrier 1

//! Samples from the middle of the training, where the channel estimate holds.
double age(int symbol)
{
    return (symbol - sync_symbols - (training_symbols - 1) / 2.0) * symbol_size;
}

int pilot_frequency(int i) { return frequency(pilot_subcarriers[i]); }

//! The pilots' matches once a delay is undone. They lie at -3, -1, 1 and 3 times one
//! frequency.
std::array<cf, n_pilots> advanced(const std::array<cf, n_pilots>& match, double delay)
{
    const cf inner = phasor(radians_per_sample * pilot_frequency(2) * delay);
    const cf outer = inner * inner * inner;
    return {
        match[0] * conj(outer), match[1] * conj(inner), match[2] * inner, match[3] * outer
    };
}

template <typename T>
T total(const std::array<T, n_pilots>& x)
{
    return x[0] + x[1] + x[2] + x[3];
}

} // namespace

channel_state refitted(channel_state estimate, const cf* Y, const cf* x, int symbols)
{
    // Smoothing makes the estimate worth about twice its training.
    constexpr float weight = 2 * training_symbols;
    const int n_rx = estimate.noise.size();
    for (int d = 0; d < n_data; d++, x += n_tx * symbols) {
        const Eigen::Map<const Eigen::Matrix<cf, Eigen::Dynamic, n_tx>> sent(
            x, symbols, n_tx);
        const Eigen::Matrix2cf gram = sent.adjoint().lazyProduct(sent);
        const Eigen::Matrix2cf inverse =
            (gram + weight * Eigen::Matrix2cf::Identity()).inverse();
        for (int r = 0; r < n_rx; r++, Y += symbols) {
            const Eigen::Map<const Eigen::VectorXcf> heard(Y, symbols);
            Eigen::Map<Eigen::Vector2cf> h(
                &estimate.H[(data_subcarriers[d] * n_rx + r) * n_tx]);
            h = inverse * (sent.adjoint().lazyProduct(heard) + weight * h);
        }
    }
    return estimate;
}

demodulator::demodulator(int n_rx) : d_estimator(antennas(n_tx, n_rx), training_symbols)
{
}

int demodulator::reach(const tuning& t, int end_symbol)
{
    int window = t.antennas[0].window;
    for (int r = 1; r < t.n_rx; r++)
        window = std::max(window, t.antennas[r].window);
    return (end_symbol - 1) * symbol_size + window + fft_size +
           std::lround(max_clock_offset * age(end_symbol - 1));
}

channel_state demodulator::estimate(const antenna_samples& y, const tuning& t)
{
    const int n_rx = t.n_rx;
    cf pilots[n_used][max_antennas][training_symbols];
    block bins;
    for (int r = 0; r < n_rx; r++) {
        for (int m = 0; m < training_symbols; m++) {
            t.transform(d_fft, y, r, sync_symbols + m, 0, bins);
            for (int u = 0; u < n_used; u++)
                pilots[u][r][m] = training_sign(u) * bins[bin(frequency(u))];
        }
    }

    channel_state c{ std::vector<cf>(n_used * n_rx * n_tx), std::vector<float>(n_rx) };
    channel interval;
    for (int u = 0; u < n_used; u++) {
        antenna_samples rows;
        std::copy_n(pilots[u], n_rx, rows.begin());
        d_estimator.estimate(rows.data(), interval);
        std::copy_n(interval.H, n_rx * n_tx, &c.H[u * n_rx * n_tx]);
        for (int r = 0; r < n_rx; r++)
            c.noise[r] += interval.noise_rms[r] * interval.noise_rms[r] / n_used;
    }

    for (int r = 0; r < n_rx; r++) {
        c.noise[r] = std::max(least_noise, c.noise[r]);
        for (int x = 0; x < n_tx; x++) {
            Eigen::Map<response, 0, Eigen::InnerStride<>> pair(
                &c.H[r * n_tx + x], Eigen::InnerStride<>(n_rx * n_tx));
            response h = pair;
            smooth(h, c.noise[r] / training_symbols);
            pair = h;
        }
    }
    return c;
}

void demodulator::track(const antenna_samples& y,
                        const tuning& t,
                        const channel_state& c,
                        int first_symbol,
                        int symbols,
                        tracked_symbols& out)
{
    out.clock = follow_clock(y, t, c, first_symbol, symbols);
    out.carrier = follow_phase(first_symbol, out.clock);
    out.Y.resize(size_t(n_data) * t.n_rx * symbols);
    for (int m = 0; m < symbols; m++) {
        const double delay = out.clock * age(first_symbol + m) - d_pilots[m].late;
        const cf step = phasor(radians_per_sample * delay);
        block turn;
        turn[0] = phasor(-d_phase[m]);
        for (int k = 1; k <= n_used / 2; k++) {
            turn[k] = turn[k - 1] * step;
            turn[bin(-k)] = turn[bin(1 - k)] * conj(step);
        }
        for (int d = 0; d < n_data; d++) {
            const int k = bin(frequency(data_subcarriers[d]));
            for (int r = 0; r < t.n_rx; r++)
                out.Y[(d * t.n_rx + r) * symbols + m] =
                    d_bins[m * t.n_rx + r][k] * turn[k];
        }
    }
}

demodulator::pilot_match
demodulator::match_pilots(const block* bins, const channel_state& c, int symbol) const
{
    const int n_rx = c.noise.size();
    pilot_match p{};
    for (int i = 0; i < n_pilots; i++) {
        const cf first = tracking_pilot(symbol, i, 0),
                 second = tracking_pilot(symbol, i, 1);
        for (int r = 0; r < n_rx; r++) {
            const cf* const h = &c.H[(pilot_subcarriers[i] * n_rx + r) * n_tx];
            const cf expected = h[0] * first + h[1] * second;
            p.match[i] += conj(expected) * bins[r][bin(pilot_frequency(i))] / c.noise[r];
            p.weight[i] += norm(expected) / c.noise[r];
        }
    }
    // A spike must not outweigh the other symbols, or overflow.
    if (!(norm(total(p.match)) < 1e24f))
        return {};
    return p;
}

// The delay grows in proportion to time, so every symbol's pilots add to one
// least-squares slope. The slope so far moves the FFT window, and keeps the pilots'
// phases from wrapping.
double demodulator::follow_clock(const antenna_samples& y,
                                 const tuning& t,
                                 const channel_state& c,
                                 int first_symbol,
                                 int symbols)
{
    d_bins.resize(symbols * t.n_rx);
    d_pilots.resize(symbols);
    double clock = 0, information = 1 / (usual_clock_offset * usual_clock_offset);
    for (int m = 0; m < symbols; m++) {
        const int symbol = first_symbol + m;
        const double delay = clock * age(symbol);
        const int late = std::lround(delay);
        for (int r = 0; r < t.n_rx; r++)
            t.transform(d_fft, y, r, symbol, late, d_bins[m * t.n_rx + r]);
        pilot_match& p = d_pilots[m] = match_pilots(&d_bins[m * t.n_rx], c, symbol);
        p.late = late;

        const auto match = advanced(p.match, delay - late);
        const float length = std::sqrt(norm(total(match)));
        if (!(length > 0))
            continue;
        const cf common = conj(total(match)) / length;
        double centre = 0, error = 0, spread = 0;
        for (int i = 0; i < n_pilots; i++)
            centre += p.weight[i] * pilot_frequency(i) / total(p.weight);
        for (int i = 0; i < n_pilots; i++) {
            const double lever =
                (pilot_frequency(i) - centre) * radians_per_sample * age(symbol);
            error -= 2 * lever * (match[i] * common).imag();
            spread += 2 * lever * lever * p.weight[i];
        }
        if (!std::isfinite(error + spread))
            continue;
        information += spread;
        clock =
            std::clamp(clock + error / information, -max_clock_offset, max_clock_offset);
    }
    return clock;
}

// The common phase is a line, from the carrier offset that is left, plus a random walk. A
// Kalman smoother follows the walk symbol by symbol at high SNR and averages it at low
// SNR.
double demodulator::follow_phase(int first_symbol, double clock)
{
    const int symbols = d_pilots.size();
    d_phase.resize(symbols);
    d_variance.resize(symbols);
    double reference = 0, moment = 0, inertia = 0;
    for (int m = 0; m < symbols; m++) {
        const double time = age(first_symbol + m);
        const cf match =
            total(advanced(d_pilots[m].match, clock * time - d_pilots[m].late));
        // Unwrapping against a lagging average keeps one bad symbol from slipping a whole
        // turn.
        d_phase[m] = reference + std::remainder(arg(match) - reference, 2 * pi);
        reference += 0.5 * (d_phase[m] - reference);
        moment += time * d_phase[m];
        inertia += time * time;
    }
    const double slope = moment / inertia;

    double walk = 0, variance = phase_noise * age(first_symbol) / symbol_size;
    for (int m = 0; m < symbols; m++) {
        const double information = 2 * total(d_pilots[m].weight);
        variance = 1 / (1 / (variance + phase_noise) + information);
        walk +=
            variance * information * (d_phase[m] - slope * age(first_symbol + m) - walk);
        d_phase[m] = walk;
        d_variance[m] = variance;
    }
    for (int m = symbols - 1; m >= 0; m--) {
        walk = d_phase[m] +
               d_variance[m] / (d_variance[m] + phase_noise) * (walk - d_phase[m]);
        d_phase[m] = walk + slope * age(first_symbol + m);
    }
    return slope;
}

} // namespace gr::intforce::core::burst
