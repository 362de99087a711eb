// SPDX-License-Identifier: GPL-3.0-or-later
// Follows the channel and the sample clock from one of a burst's trainings to the next.
#include "demodulator.h"

#include "detection/rows.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

const spectrum::reals frequencies =
    spectrum::reals::NullaryExpr([](int u) { return frequency(u); });

//! The product of one channel's matched filters and another channel, on each subcarrier.
spectrum matches_of(const std::vector<cf>& matched, const std::vector<cf>& H)
{
    using row = Eigen::Array<cf, n_tx, 1>;
    const size_t pairs = H.size() / n_used;
    return spectrum::of([&](int u) {
        row sum = row::Zero();
        for (size_t i = u * pairs; i < (u + 1) * pairs; i += n_tx)
            sum += row::Map(&matched[i]).conjugate() * row::Map(&H[i]);
        return sum.sum();
    });
}

[[gnu::flatten]] cf sum_without_delay(const spectrum& matches, double delay)
{
    return (matches * undoing_delay(delay)).sum();
}

//! By how much one response lies behind another, up to 8 samples either way.
[[gnu::flatten]] delay_fit delay_between(const spectrum& matches)
{
    constexpr int lag = 4, half = n_used / 2;
    const auto from = [&](int u) {
        return split<half - lag>{ matches.re.segment<half - lag>(u),
                                  matches.im.segment<half - lag>(u) };
    };
    // The subcarriers are evenly spaced on either side of the carrier.
    cf turn = 0;
    for (const int first : { 0, half })
        turn += (from(first + lag) * 1e-9f).times_conj(from(first)).sum();
    const double coarse = -arg(turn) / (lag * radians_per_sample);
    if (!std::isfinite(coarse))
        return {};
    const tone_matches<n_used> tones{ matches * undoing_delay(coarse),
                                      matches.abs2().sqrt() };
    delay_fit fit = tones.fit_delay(frequencies);
    fit.evidence += coarse * fit.information;
    return fit;
}

struct change {
    delay_fit fit;
    double delay;
    cf shared; //!< the sum of the matches, without that delay
};

change change_in(const spectrum& matches)
{
    const delay_fit fit = delay_between(matches);
    const double delay = fit.information > 0 ? fit.evidence / fit.information : 0;
    return { fit, delay, sum_without_delay(matches, delay) };
}

} // namespace

float demodulator::reference::step_from(const reference& before) const
{
    const cf shared = change_in(matches_of(before.matched, H)).shared;
    return before.energy + energy - 2 * std::abs(shared);
}

// A moving channel would pass for a clock offset on four pilots, so the delay is followed
// from each training to the next, on all the subcarriers.
double demodulator::follow_trainings(const antenna_samples& y,
                                     const correction& fix,
                                     const noise_model& noise,
                                     const layout& shape)
{
    const int n = d_n_rx, pairs = n * n_tx;
    d_retrainings.resize(std::max<size_t>(d_retrainings.size(), shape.retrainings * n));
    const auto measure = [](reference& training) {
        training.energies = matches_of(training.matched, training.H).re;
        training.energy = training.energies.sum();
    };
    measure(d_references[0]);
    const reference* before = &d_references[0];
    double clock = 0, left = 0; // the delay still in the latest reference
    correction::columns wanted;
    for (int k = 0, column = 0; k < shape.retrainings;
         k++, column += retraining_symbols) {
        reference& now = d_references[k + 1];
        const auto middle = [&](int k) {
            return age(shape.retraining_place(k) + (retraining_symbols - 1) / 2.0);
        };
        now.age = middle(k);
        const int late = now.delay = std::lround(clock * now.age);

        // The next few are transformed with this one, and again if their windows move.
        if (column % tile::width && wanted[column % tile::width].late != late)
            column += tile::width - column % tile::width;
        tile* const tiles = &d_retrainings[column / tile::width * n];
        if (column % tile::width == 0) {
            for (int j = 0; j < tile::width; j++) {
                const int next =
                    std::min(k + j / retraining_symbols, shape.retrainings - 1);
                wanted[j] = { shape.retraining_place(next) + j % retraining_symbols,
                              int(std::lround(clock * middle(next))) };
            }
            fix.transform(y, wanted, tiles);
        }
        now.column = column;

        if (now.jammed)
            continue;
        now.H.resize(n_used * pairs);
        for (int u = 0; u < n_used; u++)
            for (int r = 0; r < n; r++)
                fit_retraining(tiles[r].subcarrier(u) + column % tile::width,
                               training_sign(u),
                               &now.H[u * pairs + r * n_tx]);
        now.matched.resize(now.H.size());
        noise.weigh(now.H.data(), now.matched.data());
        measure(now);
        now.matches = matches_of(before->matched, now.H);
        now.look_for_interference(*before);
        if (now.jammed)
            continue;

        const auto [fit, delay, shared] = change_in(now.matches);
        float common = std::abs(shared);
        if (now.spoilt.any())
            common +=
                now.borrow_spoilt(*before, undoing_delay(-delay) * phasor(arg(shared)));
        now.step = before->energy + now.energy - 2 * common;
        before = &now;
        if (!(fit.information > 0)) {
            left = clock * now.age - late;
            continue;
        }
        left += delay;
        const double doubt =
            1 / (fit.information * usual_clock_offset * usual_clock_offset);
        clock = std::clamp((late + left) * now.age / (now.age * now.age + doubt),
                           -max_clock_offset,
                           max_clock_offset);
    }
    return clock;
}

//! Returns the furthest that the channel gets from where it began.
double demodulator::align_trainings(double clock)
{
    const reference& first = d_references[0];
    double change = 0, delay = 0, phase = 0; // those of the last sound training
    for (size_t k = 1; k < d_references.size(); k++) {
        reference& now = d_references[k];
        if (now.jammed) {
            now.filters = d_references[k - 1].filters;
            now.mark = { now.age, 0, 0, 0 };
            continue;
        }
        const double own_delay = clock * now.age - now.delay;
        const cf match = float(retraining_symbols) * phasor(phase) *
                         sum_without_delay(now.matches, own_delay - delay);
        now.mark = { now.age, match, std::abs(match) };
        delay = own_delay;
        phase = std::isfinite(now.mark.weight) ? arg(match) : 0;
        now.set_filters(delay, phase);

        const double power = now.energy - double(now.H.size()) / retraining_symbols;
        const double shared =
            std::abs(sum_without_delay(matches_of(first.matched, now.H), delay));
        change = std::fmax(change, (first.energy + power - 2 * shared) / first.energy);
    }
    return std::isfinite(change) ? change : 0;
}

/*!
 * Whether one H will do from each training to the next. A step between them of a tenth of
 * the noise, in each entry of H, then adds 2% to the noise. That is too small to see, but
 * the `change` over several steps grows with the square of their number.
 */
bool demodulator::is_still(double change, const layout& shape) const
{
    constexpr double unnoticed = 0.1, first_error = 0.1, most_steps = 2.5;
    const reference& first = d_references[0];
    const double steps = d_references.back().age /
                         ((shape.fields.retrain + retraining_symbols) * symbol_size);
    return change * first.energy / first.H.size() <
           first_error + unnoticed * std::pow(std::min(steps, most_steps), 2);
}

} // namespace gr::intforce::core::burst
