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
    const auto turns = undoing_delay(delay);
    const cf common = phasor(-phase);
    for (int u = 0; u < n_used; u++) {
        const cf turn = cf(turns[u]) * common;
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
    const auto turns = undoing_delay(coarse);
    for (int u = 0; u < n_used; u++)
        tones[u].match *= cf(turns[u]);
    delay_fit fit = fit_delay(tones.data(), n_used);
    fit.evidence += coarse * fit.information;
    return fit;
}

float energy_of(const std::vector<cf>& matched, const std::vector<cf>& H)
{
    return inner_product(matched, H, 0, H.size()).real();
}

struct change {
    delay_fit delay;
    float energy; //!< whitened, of what differs besides that delay and a common phase
};

template <class Reference>
change change_between(const Reference& before, const Reference& now)
{
    const int pairs = now.H.size() / n_used;
    spectrum_match tones;
    for (int u = 0; u < n_used; u++) {
        const cf match = inner_product(before.matched, now.H, u * pairs, pairs);
        tones[u] = { match, std::sqrt(norm(match)), frequency(u) };
    }
    const delay_fit fit = delay_between(tones);
    const auto turns =
        undoing_delay(fit.information > 0 ? fit.evidence / fit.information : 0);
    cf shared = 0;
    for (int u = 0; u < n_used; u++)
        shared += tones[u].match * cf(turns[u]);
    return { fit,
             energy_of(before.matched, before.H) + energy_of(now.matched, now.H) -
                 2 * std::abs(shared) };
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
    const reference* before = &d_references[0];
    double clock = 0, left = 0; // the delay still in the latest reference
    for (int k = 0; k < shape.retrainings; k++) {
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

        if (now.spoilt)
            continue;
        now.H.resize(n_used * pairs);
        for (int u = 0; u < n_used; u++)
            for (int r = 0; r < n; r++)
                fit_retraining(tiles[r].subcarrier(u),
                               training_sign(u),
                               &now.H[u * pairs + r * n_tx]);
        now.matched.resize(now.H.size());
        noise.weigh(now.H.data(), now.matched.data());

        const auto [step, energy] = change_between(*before, now);
        now.step = energy;
        before = &now;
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

/*!
 * A channel that moves goes on moving, at much the same speed. So a training is spoilt if
 * it jumps much further than the others do, and the next one comes back. Returns whether
 * there is one.
 */
bool demodulator::find_spoilt_trainings()
{
    const reference& first = d_references[0];
    const float power = energy_of(first.matched, first.H);
    const float negligible = 3 * first.H.size() + 3e-4f * power; // noise, and rounding
    const size_t last = d_references.size() - 1;
    bool found = false;
    for (size_t k = 1; k <= last; k++) {
        reference& now = d_references[k];
        if (d_references[k - 1].spoilt || now.step <= negligible)
            continue;
        float slowest = INFINITY, fastest = 0;
        for (size_t j = 1; j <= last; j++)
            if (j != k && j != k + 1 && !d_references[j - 1].spoilt &&
                !d_references[j].spoilt) {
                slowest = std::min(slowest, d_references[j].step);
                fastest = std::max(fastest, d_references[j].step);
            }
        const bool alone = !std::isfinite(slowest);
        const float explained =
            k == last
                ? (alone ? power : 8 * fastest)
                : std::fmax(alone ? 0 : 4 * slowest,
                            2 * change_between(d_references[k - 1], d_references[k + 1])
                                    .energy);
        found |= now.spoilt = !(now.step <= explained);
    }
    return found;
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
        if (now.spoilt) {
            now.H = d_references[k - 1].H;
            now.matched = d_references[k - 1].matched;
            now.mark = { now.age, 0, 0, 0 };
            continue;
        }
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
