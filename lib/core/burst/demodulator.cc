// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "header_matrices.h"
#include "lattice/lattice.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

using spectrum_match = std::array<tone_match, n_used>;

//! The pilots' matches once a delay is undone. They lie at -3, -1, 1 and 3 times one
//! frequency.
std::array<tone_match, n_pilots> advanced(std::array<tone_match, n_pilots> pilots,
                                          double delay)
{
    const cf inner = phasor(radians_per_sample * pilots[2].frequency * delay);
    const cf outer = inner * inner * inner;
    pilots[0].match *= conj(outer);
    pilots[1].match *= conj(inner);
    pilots[2].match *= inner;
    pilots[3].match *= outer;
    return pilots;
}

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

demodulator::demodulator(int n_rx)
    : d_n_rx(n_rx),
      d_estimator(n_rx),
      d_retraining(known_symbol_fit(n_rx, opening_symbols, retraining_symbols))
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

void demodulator::open(const antenna_samples& y, const tuning& t, opening& head)
{
    head.preamble.resize(d_n_rx);
    t.transform_preamble(y, head.preamble.data());
    std::vector<cf> known;
    known.reserve(d_n_rx * n_used * training_symbols);
    antenna_samples rows{};
    for (int r = 0; r < d_n_rx; r++) {
        rows[r] = known.data() + known.size();
        for (int u = 0; u < n_used; u++)
            for (int m = sync_symbols; m < first_header_symbol; m++)
                known.push_back(training_sign(u) * head.preamble[r].subcarrier(u)[m]);
    }
    d_estimator.open(rows, head.link);
}

tracked_burst demodulator::track(const antenna_samples& y,
                                 const tuning& t,
                                 const opening& head,
                                 const std::vector<cf>& header_points,
                                 const layout& shape)
{
    tracked_burst out;
    d_references.resize(1 + shape.retrainings);
    d_references[0].H = head.link.H;
    d_references[0].matched = head.link.matched;
    if (shape.retrainings) {
        out.clock = follow_trainings(y, t, head.link.noise, shape);
        out.channel_change = align_trainings(out.clock);
    }
    out.clock = follow_payload(y, t, shape, out.clock);

    d_marks.assign(1, match_header(head, header_points));
    for (int s = 0, k = 0; s < shape.symbols; s++) {
        phase_mark mark{ age(shape.place(s)), 0, 0 };
        for (const tone_match& pilot :
             advanced(d_pilots[s], out.clock * mark.age - d_late[s])) {
            mark.match += pilot.match;
            mark.weight += pilot.weight;
        }
        d_marks.push_back(mark);
        if (k < shape.retrainings && shape.retraining_place(k) == shape.place(s) + 1)
            d_marks.push_back(d_references[++k].mark);
    }
    out.carrier = follow_phase(d_marks);

    out.samples.resize(d_n_rx *
                       (n_used * shape.known_symbols() + n_data * shape.symbols));
    write_known(head, header_points, shape, out);
    write_payload(shape, out);
    out.evm = pilot_error(shape, head.link.noise);
    return out;
}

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

// Without retraining, the delay grows in proportion to time, so every symbol's pilots add
// to one least-squares slope. The slope so far moves the FFT window, and keeps the
// pilots' phases from wrapping.
double demodulator::follow_payload(const antenna_samples& y,
                                   const tuning& t,
                                   const layout& shape,
                                   double clock)
{
    const int tiles = (shape.symbols + tile::width - 1) / tile::width;
    d_payload.resize(std::max<size_t>(d_payload.size(), tiles * d_n_rx));
    d_pilots.resize(shape.symbols);
    d_expected.resize(shape.symbols * n_pilots * d_n_rx);
    d_late.resize(shape.symbols);
    double information = 1 / (usual_clock_offset * usual_clock_offset);
    for (int first = 0; first < shape.symbols; first += tile::width) {
        tuning::columns wanted;
        for (int j = 0; j < tile::width; j++) {
            const int s = std::min(first + j, shape.symbols - 1), place = shape.place(s);
            d_late[s] = nearest(clock * age(place));
            wanted[j] = { place, d_late[s] };
        }
        t.transform(y, wanted, &d_payload[first / tile::width * d_n_rx]);

        for (int s = first; s < std::min(first + tile::width, shape.symbols); s++) {
            d_pilots[s] = match_pilots(shape, s);
            if (shape.retrainings)
                continue;
            const double time = age(shape.place(s));
            const delay_fit fit = fit_delay(
                advanced(d_pilots[s], clock * time - d_late[s]).data(), n_pilots);
            information += fit.information * time * time;
            clock = std::clamp(clock + fit.evidence * time / information,
                               -max_clock_offset,
                               max_clock_offset);
        }
    }
    return clock;
}

//! For the channel `share` of the way from one reference to the next.
demodulator::pilot_filters demodulator::filters_for(int place, int k, float share) const
{
    const reference &before = d_references[k], &after = d_references[k + (share != 0)];
    pilot_filters made;
    for (int i = 0; i < n_pilots; i++) {
        const cf second =
            tracking_pilot(place, i, 1) * tracking_pilot(place, i, 0).real();
        made.weights[i] = 0;
        for (int r = 0; r < d_n_rx; r++) {
            const int at = (pilot_subcarriers[i] * d_n_rx + r) * n_tx;
            const auto heard = [&](const std::vector<cf>& early,
                                   const std::vector<cf>& late) {
                const cf sum = early[at] + early[at + 1] * second;
                return sum + share * (late[at] + late[at + 1] * second - sum);
            };
            made.taps[i][r] = conj(heard(before.matched, after.matched));
            made.expected[i][r] = heard(before.H, after.H);
            made.weights[i] += (made.taps[i][r] * made.expected[i][r]).real();
        }
    }
    return made;
}

demodulator::pilot_matches demodulator::match_pilots(const layout& shape, int symbol)
{
    // But for their signs, the pilots repeat every four symbols.
    const int place = shape.place(symbol);
    pilot_filters& filters = d_filters[place % d_filters.size()];
    if (shape.retrainings) {
        const int k = symbol / shape.fields.retrain;
        const double before = d_references[k].age, after = d_references[k + 1].age;
        filters = filters_for(place, k, (age(place) - before) / (after - before));
    } else if (symbol < int(d_filters.size())) {
        filters = filters_for(place, 0, 0);
    }

    const tile* const bins = &d_payload[symbol / tile::width * d_n_rx];
    pilot_matches pilots;
    float largest = 0;
    for (int i = 0; i < n_pilots; i++) {
        const int u = pilot_subcarriers[i];
        cf match = 0;
        const float sign = tracking_pilot(place, i, 0).real();
        for (int r = 0; r < d_n_rx; r++) {
            match += filters.taps[i][r] * bins[r].subcarrier(u)[symbol % tile::width];
            d_expected[(symbol * n_pilots + i) * d_n_rx + r] =
                sign * filters.expected[i][r];
        }
        pilots[i] = { match * sign, filters.weights[i], frequency(u) };
        largest += norm(match);
    }
    // A spike must not outweigh the other symbols, or overflow.
    for (int i = 0; i < n_pilots && !(largest < 1e24f); i++)
        pilots[i] = { 0, 0, pilots[i].frequency };
    return pilots;
}

phase_mark demodulator::match_header(const opening& head,
                                     const std::vector<cf>& points) const
{
    phase_mark mark{ age(first_header_symbol + (header_symbols - 1) / 2.0), 0, 0 };
    for_each_header_matrix(points, [&](int u, const Eigen::Matrix2cf& X) {
        for (int r = 0; r < d_n_rx; r++) {
            const cf* const g = &head.link.matched[(u * d_n_rx + r) * n_tx];
            const cf* const heard = head.preamble[r].subcarrier(u) + first_header_symbol;
            for (int j = 0; j < header_symbols; j++)
                mark.match += conj(g[0] * X(0, j) + g[1] * X(1, j)) * heard[j];
        }
    });
    mark.weight = std::abs(mark.match);
    return mark;
}

} // namespace gr::intforce::core::burst
