// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

#include "detection/rows.h"
#include "header_coder.h"
#include "lattice/lattice.h"
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

// They lie at -3, -1, 1 and 3 times one frequency.
const Eigen::Array4f pilot_frequencies =
    Eigen::Array4f(-3, -1, 1, 3) * frequency(pilot_subcarriers[2]);

//! On each pilot, the factor that undoes a delay.
split<n_pilots> pilot_turns(double delay)
{
    const cf inner = phasor(radians_per_sample * pilot_frequencies[2] * delay);
    const cf outer = inner * inner * inner;
    return split<n_pilots>::of(conj(outer), conj(inner), inner, outer);
}

tone_matches<n_pilots> advanced(const tone_matches<n_pilots>& pilots, double delay)
{
    return { pilots.matches * pilot_turns(delay), pilots.weights };
}

//! What the first antenna sends, by the symbol's place modulo n_used.
const auto pilot_signs = [] {
    std::array<Eigen::Array4f, n_used> signs;
    for (int place = 0; place < n_used; place++)
        for (int i = 0; i < n_pilots; i++)
            signs[place][i] = tracking_pilot(place, i, 0).real();
    return signs;
}();

} // namespace

demodulator::demodulator(int n_rx) : d_n_rx(n_rx), d_estimator(n_rx) {}

int demodulator::reach(const correction& fix, int end_symbol)
{
    int window = fix.antennas[0].window;
    for (int r = 1; r < fix.n_rx; r++)
        window = std::max(window, fix.antennas[r].window);
    return (end_symbol - 1) * symbol_size + window + fft_size +
           std::lround(max_clock_offset * age(end_symbol - 1));
}

void demodulator::open(const antenna_samples& y, const correction& fix, opening& head)
{
    head.preamble.resize(d_n_rx);
    fix.transform_preamble(y, head.preamble.data());
    uninitialized<cf[max_antennas][n_used][training_symbols]> known;
    antenna_samples rows{};
    for (int r = 0; r < d_n_rx; r++) {
        rows[r] = known.value[r][0];
        for (int u = 0; u < n_used; u++)
            for (int m = sync_symbols; m < first_header_symbol; m++)
                known.value[r][u][m - sync_symbols] =
                    training_sign(u) * head.preamble[r].subcarrier(u)[m];
    }
    d_estimator.open(rows, head.link);
}

tracked_burst demodulator::track(const antenna_samples& y,
                                 const correction& fix,
                                 const opening& head,
                                 const std::vector<cf>& header_points,
                                 const layout& shape)
{
    tracked_burst out;
    d_references.resize(1 + shape.retrainings);
    d_references[0].H = head.link.H;
    d_references[0].matched = head.link.matched;
    d_references[0].set_filters(0, 0);
    if (shape.retrainings) {
        for (reference& training : d_references)
            training.jammed = false;
        out.clock = follow_trainings(y, fix, head.link.noise, shape);
        if (find_jammed_trainings())
            out.clock = follow_trainings(y, fix, head.link.noise, shape);
        out.channel_change = align_trainings(out.clock);
    }
    out.clock = follow_payload(y, fix, shape, out.clock);

    d_marks.assign(1, match_header(head, header_points));
    for (int s = 0, k = 0; s < shape.symbols; s++) {
        const int place = shape.place(s);
        const auto [matches, weights] =
            advanced(d_pilots[s], out.clock * age(place) - d_late[s]);
        d_marks.push_back({ age(place), matches.sum(), weights.sum(), d_trust[s] });
        if (k < shape.retrainings && shape.retraining_place(k) == place + 1)
            d_marks.push_back(d_references[++k].mark);
    }
    out.carrier = follow_phase(d_marks);

    out.samples.resize(d_n_rx *
                       (n_used * shape.known_symbols() + n_data * shape.symbols));
    write_known(head, header_points, shape, out);
    replace_jammed_trainings(shape, out);
    out.shape = layout::of(shape.fields,
                           shape.retrainings && is_still(out.channel_change, shape));
    write_payload(*out.shape, out);
    judge_pilots(shape, head.link.noise, out);
    return out;
}

// Without retraining, the delay grows in proportion to time, so every symbol's pilots add
// to one least-squares slope. The slope so far moves the FFT window, and keeps the
// pilots' phases from wrapping.
double demodulator::follow_payload(const antenna_samples& y,
                                   const correction& fix,
                                   const layout& shape,
                                   double clock)
{
    const int tiles = (shape.symbols + tile::width - 1) / tile::width;
    d_payload.resize(std::max<size_t>(d_payload.size(), tiles * d_n_rx));
    d_pilots.resize(shape.symbols);
    d_trust.resize(shape.symbols);
    d_expected.resize(shape.symbols * d_n_rx);
    d_late.resize(shape.symbols);
    d_misfits = 0;
    double information = 1 / (usual_clock_offset * usual_clock_offset);
    for (int first = 0; first < shape.symbols; first += tile::width) {
        correction::columns wanted;
        for (int j = 0; j < tile::width; j++) {
            const int s = std::min(first + j, shape.symbols - 1), place = shape.place(s);
            d_late[s] = nearest(clock * age(place));
            wanted[j] = { place, d_late[s] };
        }
        fix.transform(y, wanted, &d_payload[first / tile::width * d_n_rx]);

        for (int s = first; s < std::min(first + tile::width, shape.symbols); s++) {
            d_pilots[s] = match_pilots(shape, s);
            if (shape.retrainings)
                continue;
            const double time = age(shape.place(s));
            const delay_fit fit = advanced(d_pilots[s], clock * time - d_late[s])
                                      .fit_delay(pilot_frequencies);
            information += fit.information * time * time;
            clock = std::clamp(clock + fit.evidence * time / information,
                               -max_clock_offset,
                               max_clock_offset);
        }
    }
    return clock;
}

void demodulator::reference::set_filters(double delay, double phase)
{
    const int n_rx = H.size() / (n_used * n_tx);
    const pilot_values turns = pilot_turns(delay) * phasor(-phase);
    for (int r = 0; r < n_rx; r++) {
        const auto from = [&](const std::vector<cf>& channel, int antenna) {
            return turns * pilot_values::of([&](int i) {
                       return channel[(pilot_subcarriers[i] * n_rx + r) * n_tx + antenna];
                   });
        };
        const pilot_filter first{ from(H, 0), from(matched, 0) },
            second{ from(H, 1), from(matched, 1) };
        for (int place = 0; place < 4; place++) {
            const auto sent = pilot_values::of([&](int i) {
                return tracking_pilot(place, i, 1) * tracking_pilot(place, i, 0).real();
            });
            filters[place][r] = { first.expected + second.expected * sent,
                                  first.matched + second.matched * sent };
        }
    }
}

demodulator::pilot_values demodulator::pilots_heard(int symbol, int r) const
{
    const tile& bins = d_payload[symbol / tile::width * d_n_rx + r];
    return pilot_values::of([&](int i) {
        return bins.subcarrier(pilot_subcarriers[i])[symbol % tile::width];
    });
}

[[gnu::flatten]] demodulator::pilot_matches demodulator::match_pilots(const layout& shape,
                                                                      int symbol)
{
    // The channel lies `share` of the way from one reference to the next.
    const int place = shape.place(symbol),
              k = shape.retrainings ? symbol / shape.fields.retrain : 0;
    const reference &before = d_references[k],
                    &after = d_references[k + (shape.retrainings > 0)];
    const float share =
        shape.retrainings ? (age(place) - before.age) / (after.age - before.age) : 0;

    const Eigen::Array4f& signs = pilot_signs[place % n_used];
    pilot_values matches = pilot_values::zeros();
    Eigen::Array4f weights = Eigen::Array4f::Zero();
    for (int r = 0; r < d_n_rx; r++) {
        const pilot_filter &early = before.filters[place % 4][r],
                           &late = after.filters[place % 4][r];
        const pilot_values expected =
            early.expected + (late.expected - early.expected) * share;
        const pilot_values matched =
            early.matched + (late.matched - early.matched) * share;
        matches = matches + pilots_heard(symbol, r).times_conj(matched);
        weights += expected.times_conj(matched).re;
        d_expected[symbol * d_n_rx + r] = expected * signs;
    }

    // Whatever the phase and the delay, each match should be as large as its weight. If
    // noise and a little fading cannot explain a misfit, the pilot met interference. That
    // may fit by chance in one symbol, and if it hits two pilots it probably hits all.
    constexpr float by_noise = 10, by_fading = 0.05f, memory = 0.7f, largest = 1e25f;
    Eigen::Array4f misfits =
        (matches.abs2().sqrt() - weights).square() / (weights + 1e-9f);
    const Eigen::Array<bool, 4, 1> sane = misfits < largest;
    matches = { sane.select(matches.re, 0), sane.select(matches.im, 0) };
    const float limit = by_noise + by_fading * weights.sum();
    misfits = sane.select(misfits, largest);
    d_misfits = misfits.max(misfits.sum() - misfits.maxCoeff())
                    .max(memory * d_misfits.min(1e3f * limit));
    const Eigen::Array4f trust = limit / d_misfits.max(limit);
    d_trust[symbol] = (trust * weights).sum() / (weights.sum() + 1e-9f);
    return { matches * Eigen::Array4f(signs * trust), weights * trust };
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
