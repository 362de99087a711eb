// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "header_matrices.h"
#include "lattice/lattice.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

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

} // namespace

demodulator::demodulator(int n_rx) : d_n_rx(n_rx), d_estimator(n_rx) {}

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
        for (reference& training : d_references)
            training.spoilt = false;
        out.clock = follow_trainings(y, t, head.link.noise, shape);
        if (find_spoilt_trainings())
            out.clock = follow_trainings(y, t, head.link.noise, shape);
        out.channel_change = align_trainings(out.clock);
    }
    out.clock = follow_payload(y, t, shape, out.clock);

    d_marks.assign(1, match_header(head, header_points));
    for (int s = 0, k = 0; s < shape.symbols; s++) {
        phase_mark mark{ age(shape.place(s)), 0, 0, d_trust[s] };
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
    replace_spoilt_trainings(shape, out);
    write_payload(shape, out);
    out.evm = pilot_error(shape, head.link.noise);
    return out;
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
    d_trust.resize(shape.symbols);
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
    // The pilots repeat every four symbols, apart from their signs.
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
    float misfit = 0, total = 0;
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
        const float weight = filters.weights[i], excess = std::sqrt(norm(match)) - weight;
        misfit += weight > 0 ? excess * excess / weight : 0;
        total += weight;
    }
    // Whatever the phase and the delay, each match should be as large as its weight. If
    // noise and a little fading cannot explain the misfit, the symbol met interference.
    const float limit = 10 + 0.05f * total;
    const float trust = misfit <= limit ? 1 : misfit < 1e20f * limit ? limit / misfit : 0;
    for (tone_match& pilot : pilots) {
        pilot.match = trust > 0 ? pilot.match * trust : 0;
        pilot.weight = trust > 0 ? pilot.weight * trust : 0;
    }
    d_trust[symbol] = trust;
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
