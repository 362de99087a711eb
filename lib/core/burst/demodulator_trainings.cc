// SPDX-License-Identifier: GPL-3.0-or-later
// Follows the channel and the sample clock from one of a burst's trainings to the next.
#include "demodulator.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

using spectrum_match = std::array<tone_match, n_used>;

//! Undoes a delay and a phase of values that lie subcarrier by subcarrier.
void advance_all(std::vector<cf>& H, double delay, double phase)
{
    const size_t each = H.size() / n_used;
    for (int u = 0; u < n_used; u++) {
        const cf turn = phasor(radians_per_sample * frequency(u) * delay - phase);
        for (size_t i = u * each; i < (u + 1) * each; i++)
            H[i] *= turn;
    }
}

cf inner_product(const std::vector<cf>& matched,
                 const std::vector<cf>& H,
                 size_t first,
                 size_t count)
{
    cf sum = 0;
    for (size_t i = first; i < first + count; i++)
        sum += conj(matched[i]) * H[i];
    return sum;
}

//! By how much one response lies behind another, up to 8 samples either way.
delay_fit delay_between(spectrum_match tones)
{
    constexpr int lag = 4;
    cf turn = 0;
    for (int u = lag; u < n_used; u++)
        if (tones[u].frequency - tones[u - lag].frequency == lag)
            turn += tones[u].match * 1e-9f * conj(tones[u - lag].match);
    const double coarse = -arg(turn) / (lag * radians_per_sample);
    if (!std::isfinite(coarse))
        return {};
    for (tone_match& tone : tones)
        tone.match *= phasor(radians_per_sample * tone.frequency * coarse);
    delay_fit fit = fit_delay(tones.data(), n_used);
    fit.evidence += coarse * fit.information;
    return fit;
}

} // namespace

// A moving channel would pass for a clock offset on four pilots, so the delay is followed
// from each training to the next, on all the subcarriers.
double demodulator::follow_trainings(const antenna_samples& y,
                                     const tuning& t,
                                     const noise_model& noise,
                                     const layout& shape)
{
    const int n = d_n_rx, pairs = n * n_tx;
    d_retrainings.resize(shape.retrainings * n);
    channel interval;
    double clock = 0, left = 0; // the delay still in the latest reference
    for (int k = 0; k < shape.retrainings; k++) {
        const reference& before = d_references[k];
        reference& now = d_references[k + 1];
        const int place = shape.retraining_place(k);
        now.age = age(place + (retraining_symbols - 1) / 2.0);
        const int late = std::lround(clock * now.age);
        tuning::columns wanted;
        for (int j = 0; j < tile::width; j++)
            wanted[j] = { place + j % retraining_symbols, late };
        tile* const tiles = &d_retrainings[k * n];
        t.transform(y, wanted, tiles);
        now.delay = late;

        now.H.clear();
        for (int u = 0; u < n_used; u++) {
            antenna_samples rows;
            for (int r = 0; r < n; r++)
                rows[r] = tiles[r].subcarrier(u);
            d_retraining.estimate(rows.data(), interval);
            for (int i = 0; i < pairs; i++)
                now.H.push_back(training_sign(u) * cf(interval.H[i]));
        }
        now.matched.resize(now.H.size());
        noise.weigh(now.H.data(), now.matched.data());

        spectrum_match tones;
        for (int u = 0; u < n_used; u++) {
            const cf match = inner_product(before.matched, now.H, u * pairs, pairs);
            tones[u] = { match, std::sqrt(norm(match)), frequency(u) };
        }
        const delay_fit step = delay_between(tones);
        if (!(step.information > 0)) {
            left = clock * now.age - late;
            continue;
        }
        left += step.evidence / step.information;
        const double doubt =
            1 / (step.information * usual_clock_offset * usual_clock_offset);
        clock = std::clamp((late + left) * now.age / (now.age * now.age + doubt),
                           -max_clock_offset,
                           max_clock_offset);
    }
    return clock;
}

//! Returns the furthest that the channel gets from where it began.
double demodulator::align_trainings(double clock)
{
    const size_t size = d_references[0].H.size();
    const double start =
        inner_product(d_references[0].matched, d_references[0].H, 0, size).real();
    double change = 0;
    for (size_t k = 1; k < d_references.size(); k++) {
        reference& now = d_references[k];
        advance_all(now.H, clock * now.age - now.delay, 0);
        const cf match = float(retraining_symbols) *
                         inner_product(d_references[k - 1].matched, now.H, 0, size);
        now.mark = { now.age, match, std::abs(match) };
        const double phase = std::isfinite(now.mark.weight) ? arg(match) : 0;
        advance_all(now.H, 0, phase);
        advance_all(now.matched, clock * now.age - now.delay, phase);

        const double power = inner_product(now.matched, now.H, 0, size).real() -
                             double(size) / retraining_symbols;
        const double shared =
            std::abs(inner_product(d_references[0].matched, now.H, 0, size));
        change = std::fmax(change, (start + power - 2 * shared) / start);
    }
    return std::isfinite(change) ? change : 0;
}

} // namespace gr::intforce::core::burst
