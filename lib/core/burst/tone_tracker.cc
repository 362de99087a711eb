// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_tracker.h"

#include <Eigen/LU>
#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr int span = tone_tracker::span;
constexpr int part = 16, parts = span / part; // samples that share a weight
constexpr int memory = 512;                   // blocks

// Blocks. Anything shorter is a spike, or a splash from some other transmitter.
constexpr int least_life = 16;

// An error that stands this far out twice running is a jump. A sync symbol is too short.
constexpr double surprising = 16;

// So much evidence from inside the bursts tells a tone from its alias by 5 standard
// deviations.
constexpr double conclusive = 60;

// A tone's power over its error, for each antenna. Noise gives about 1.
constexpr double likely_clarity = 4, proving_clarity = 16;

// In fewer turns than this, a tone cannot be told from a step in the DC.
constexpr double least_turns = 3;

// No true tone is this much stronger than all that is heard.
constexpr double impossible = 100;

//! The time of sample n from the block's middle, in units of the block's length.
constexpr double time_of(double n) { return (n - (span - 1) / 2.0) / span; }

const Eigen::Array<double, span, 1> times =
    Eigen::Array<double, span, 1>::LinSpaced(time_of(0), time_of(span - 1));

} // namespace

tone_tracker::tone_tracker(const std::vector<double>& frequencies,
                           const std::vector<cd>& dc,
                           const std::vector<double>& powers)
    : d_tones(frequencies.size()), d_antennas(dc.size())
{
    for (int k = 0; k < size(); k++)
        d_tones[k].frequency = frequencies[k];
    const int states = value_of(size());
    for (size_t r = 0; r < dc.size(); r++) {
        antenna& a = d_antennas[r];
        a.x.setZero(states);
        a.x[0] = dc[r];
        a.P = powers[r] * matrix::Identity(states, states);
        for (int k = 0; k < size(); k++)
            a.P(value_of(k) + 1, value_of(k) + 1) *= 0.01; // a bin of the search
    }
    move_on();
}

tone_tracker::wide_block tone_tracker::predicted(const antenna& a, int k) const
{
    return (a.x[value_of(k)] + a.x[value_of(k) + 1] * times) * d_tones[k].wave;
}

//! Fills in each antenna's normal equations for a correction to its states.
void tone_tracker::weigh(const std::vector<wide_block>& heard)
{
    const int states = value_of(size());
    const auto wave = [&](int state, int i) {
        return d_tones[(state - 1) / 2].wave.segment<part>(i * part);
    };
    const auto lever = [](int state, int i) {
        return state > 0 && state % 2 == 0 ? time_of(i * part + (part - 1) / 2.0) : 1;
    };
    matrix overlaps[parts];
    for (int i = 0; i < parts; i++) {
        overlaps[i].resize(states, states);
        for (int j = 0; j < states; j++)
            for (int l = 0; l <= j; l++) {
                cd& entry = overlaps[i](j, l);
                if (l > 0 && l % 2 == 0)
                    entry = overlaps[i](j, l - 1) * lever(l, i);
                else if (j > 0 && j % 2 == 0)
                    entry = overlaps[i](j - 1, l) * lever(j, i);
                else
                    entry = j == l   ? part
                            : l == 0 ? conj(wave(j, i).sum())
                                     : (wave(j, i).conjugate() * wave(l, i)).sum();
                overlaps[i](l, j) = conj(entry);
            }
    }

    for (size_t r = 0; r < d_antennas.size(); r++) {
        antenna& a = d_antennas[r];
        wide_block left = heard[r] - a.expected - a.x[0];
        for (int k = 0; k < size(); k++)
            if (!is_sure(k))
                left -= predicted(a, k);
        a.evidence.setZero(states);
        a.information.setZero(states, states);
        for (int i = 0; i < parts; i++) {
            const auto piece = left.segment<part>(i * part);
            const double power = piece.abs2().mean() + 1e-10 * a.x.squaredNorm();
            if (!(power > 1e-100) || (heard[r].segment<part>(i * part) == cd(0)).all())
                continue; // samples that went missing
            a.information += overlaps[i] * (1 / power);
            a.evidence[0] += piece.sum() / power;
            for (int k = 0; k < size(); k++) {
                const int state = value_of(k);
                const cd match = (piece * wave(state, i).conjugate()).sum() / power;
                a.evidence[state] += match;
                a.evidence[state + 1] += match * lever(state + 1, i);
                if (power > 10 * norm(a.x[state])) {
                    d_tones[k].looked_for += part * norm(a.x[state]) / power;
                    d_tones[k].missed -= (match * conj(a.x[state])).real();
                }
            }
        }
    }
}

/*!
 * Whether the block just weighed shows a tone by itself. Frequent retrainings make
 * spectral lines too, but those are too weak for that, and a gap does not have them.
 */
bool tone_tracker::is_plain(int k) const
{
    const int state = value_of(k);
    double expected = 0, missed = 0;
    for (const antenna& a : d_antennas) {
        expected += a.information(state, state).real() * norm(a.x[state]);
        missed -= (a.evidence[state] * conj(a.x[state])).real();
    }
    return expected > 2.0 * d_antennas.size() && missed < 0.25 * expected;
}

//! Makes room for a jump in a state that keeps surprising.
void tone_tracker::allow_jump(record& history, int state)
{
    double surprise = 0;
    for (const antenna& a : d_antennas)
        if (const double weight = a.information(state, state).real(); weight > 0)
            surprise += norm(a.evidence[state]) / weight /
                        (1 + weight * a.P(state, state).real());
    history.surprises =
        surprise > surprising * d_antennas.size() ? history.surprises + 1 : 0;

    for (antenna& a : d_antennas) {
        const double weight = a.information(state, state).real();
        // An antenna that was dead when the tone was found starts here too.
        if (weight > 0 && (history.surprises > 1 || a.P(state, state) == 0.0)) {
            const double jump = norm(a.evidence[state] / weight);
            a.P(state, state) += jump;
            if (state > 0)
                a.P(state + 1, state + 1) +=
                    4 * jump / std::pow(history.undisturbed + 16, 2);
        }
    }
    history.undisturbed =
        history.surprises > 1 ? 0 : std::min<double>(history.undisturbed + 1, memory);
}

void tone_tracker::learn(const std::vector<wide_block>& heard)
{
    weigh(heard);
    allow_jump(d_dc, 0);
    for (int k = 0; k < size(); k++) {
        d_tones[k].plain = is_plain(k);
        allow_jump(d_tones[k], value_of(k));
    }

    double heard_power = 0;
    for (size_t r = 0; r < d_antennas.size(); r++) {
        antenna& a = d_antennas[r];
        heard_power += heard[r].abs2().mean();
        matrix gain = a.P.lazyProduct(a.information);
        gain.diagonal().array() += 1;
        const matrix P = gain.partialPivLu().solve(a.P);
        a.x += P.lazyProduct(a.evidence);
        a.P = (P + P.adjoint()) * (a.information(0, 0) == 0.0 ? 0.5 : 0.5 + 0.5 / memory);
    }
    for (int k = 0; k < size(); k++)
        steer(k, heard_power);
    move_on();
}

//! Judges a tone, and moves what the antennas' drifts share into its frequency.
void tone_tracker::steer(int k, double heard_power)
{
    tone& t = d_tones[k];
    const int value = value_of(k), drift = value + 1;
    double power = 0, clarity = 0, turning = 0, inertia = 0;
    for (const antenna& a : d_antennas) {
        power += norm(a.x[value]);
        if (const double doubt = a.P(value, value).real(); doubt > 0)
            clarity += norm(a.x[value]) / doubt;
        if (const double doubt = a.P(drift, drift).real(); doubt > 0) {
            turning += (a.x[drift] * conj(a.x[value])).imag() / doubt;
            inertia += norm(a.x[value]) / doubt;
        }
    }
    t.doubted = clarity > likely_clarity * (d_antennas.size() + 1) && clarity < 1e200
                    ? 0
                    : t.doubted + 1;
    t.believed = t.doubted ? 0 : std::min(t.believed + 1, memory);
    const double life = std::min<double>(t.believed, d_dc.undisturbed);
    const double turns =
        life * span * std::abs(std::remainder(t.frequency, 2 * pi)) / (2 * pi);
    const bool proof = t.plain && life >= least_life && turns > least_turns &&
                       clarity > proving_clarity * (d_antennas.size() + 1);
    t.proven = t.doubted < least_life && (t.proven || proof);

    // Zeros are missing samples, which a tone outlives. An alias fits only in the gaps.
    t.gone |= t.doubted > memory || !std::isfinite(power) ||
              (heard_power > 0 && power > impossible * heard_power);
    if (t.looked_for > conclusive) {
        t.gone |= t.undisturbed > 64 && t.missed > 0.5 * t.looked_for;
        t.looked_for = t.missed = 0;
    }

    const double turn = is_likely(k) && inertia > 0 && std::isfinite(turning + inertia)
                            ? std::clamp(turning / inertia, -0.05, 0.05)
                            : 0;
    t.phase = std::remainder(t.phase + t.frequency * span + turn / 2, 2 * pi);
    t.frequency += turn / span;
    for (antenna& a : d_antennas)
        a.x[drift] -= cd(0, turn) * a.x[value];
}

void tone_tracker::move_on(double blocks)
{
    for (int k = 0; k < size(); k++) {
        constexpr int run = 8;
        tone& t = d_tones[k];
        const cd step = std::polar(1.0, t.frequency),
                 leap = std::polar(1.0, run * t.frequency);
        t.wave[0] = std::polar(1.0, t.phase);
        for (int n = 1; n < span; n++)
            t.wave[n] = n < run ? t.wave[n - 1] * step : t.wave[n - run] * leap;

        const int value = value_of(k);
        for (antenna& a : d_antennas) {
            a.x[value] += blocks * a.x[value + 1];
            a.P.row(value) += blocks * a.P.row(value + 1);
            a.P.col(value) += blocks * a.P.col(value + 1);
        }
    }
    predict();
}

void tone_tracker::predict()
{
    for (antenna& a : d_antennas) {
        a.expected.setZero();
        for (int k = 0; k < size(); k++)
            if (is_sure(k))
                a.expected += predicted(a, k);
    }
}

void tone_tracker::remove(int k)
{
    const int first = value_of(k), later = value_of(size()) - first - 2,
              left = first + later;
    for (antenna& a : d_antennas) {
        a.x.segment(first, later) = a.x.tail(later).eval();
        a.P.middleRows(first, later) = a.P.bottomRows(later).eval();
        a.P.middleCols(first, later) = a.P.rightCols(later).eval();
        a.x = a.x.head(left).eval();
        a.P = a.P.topLeftCorner(left, left).eval();
    }
    d_tones.erase(d_tones.begin() + k);
    predict();
}

void tone_tracker::join_twins(double distance)
{
    for (int later = size() - 1; later > 0; later--)
        for (int k = 0; k < later; k++) {
            const double apart = std::remainder(frequency(later) - frequency(k), 2 * pi);
            if (!(std::abs(apart) < distance))
                continue;
            const cd turn = std::polar(
                1.0, d_tones[later].phase - d_tones[k].phase + apart * (span - 1) / 2);
            const int to = value_of(k), from = value_of(later), states = value_of(size());
            matrix adding = matrix::Identity(states, states);
            adding(to, from) = adding(to + 1, from + 1) = turn;
            adding(to + 1, from) = turn * cd(0, apart * span);
            for (antenna& a : d_antennas) {
                a.x = adding.lazyProduct(a.x).eval();
                a.P = matrix(adding.lazyProduct(a.P)).lazyProduct(adding.adjoint());
            }
            d_tones[k].proven |= d_tones[later].proven;
            remove(later);
            break;
        }
}

void tone_tracker::rewind(int blocks)
{
    for (tone& t : d_tones)
        t.phase = std::remainder(t.phase - t.frequency * span * blocks, 2 * pi);
    move_on(-blocks);
}

void tone_tracker::merge(const tone_tracker& other)
{
    if (d_tones.empty()) {
        *this = other;
        return;
    }
    const int old = value_of(size()), more = 2 * other.size();
    for (size_t r = 0; r < d_antennas.size(); r++) {
        antenna& a = d_antennas[r];
        const antenna& b = other.d_antennas[r];
        vector x(old + more);
        x.head(old) = a.x;
        x.tail(more) = b.x.tail(more);
        matrix P = matrix::Zero(old + more, old + more);
        P.topLeftCorner(old, old) = a.P;
        P.bottomRightCorner(more, more) = b.P.bottomRightCorner(more, more);
        a.x = x;
        a.P = P;
        a.expected += b.expected;
    }
    d_tones.insert(d_tones.end(), other.d_tones.begin(), other.d_tones.end());
}

} // namespace gr::intforce::core::burst
