// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr int part = 16, parts = tone::span / part; // samples that share a weight
constexpr int memory = 512;                         // stretches

// An error that stands this far out twice running is a jump. A sync symbol is too short.
constexpr double surprising = 16;

//! Of sample n, in stretches from the middle.
constexpr double time_of(double n) { return (n - (tone::span - 1) / 2.0) / tone::span; }

const Eigen::Array<double, tone::span, 1> times =
    Eigen::Array<double, tone::span, 1>::LinSpaced(time_of(0), time_of(tone::span - 1));

} // namespace

tone::tone(double radians_per_sample, const std::vector<double>& powers, bool free)
    : d_frequency(radians_per_sample), d_free(free)
{
    for (const double power : powers)
        d_antennas.push_back({ 0, 0, power, 0, free ? 0.01 * power : 0 });
    move_on();
}

tone::stretch tone::expected(int r) const
{
    return (d_antennas[r].value + d_antennas[r].drift * times) * d_wave;
}

bool tone::is_gone(double heard) const
{
    double power = 0;
    for (const antenna& a : d_antennas)
        power += norm(a.value);
    // Zeros are missing samples, which a tone outlives.
    return d_doubted > memory || (heard > 0 && !(power < 100 * heard));
}

void tone::learn(std::vector<stretch>& unexplained)
{
    struct evidence {
        cd level, slope;
        double aa = 0, ab = 0, bb = 0;
    } seen[max_antennas];
    const size_t n = d_antennas.size();
    double surprise = 0;
    for (size_t r = 0; r < n; r++) {
        evidence& e = seen[r];
        for (int i = 0; i < parts; i++) {
            const auto left = unexplained[r].segment<part>(i * part);
            const double power = left.abs2().mean() + 1e-12 * norm(d_antennas[r].value);
            const double weight = power > 1e-100 ? 1 / power : 0,
                         time = time_of(i * part + (part - 1) / 2.0);
            const cd match =
                weight * (left * d_wave.segment<part>(i * part).conjugate()).sum();
            e.level += match;
            e.slope += match * time;
            e.aa += part * weight;
            e.ab += part * weight * time;
            e.bb += part * weight * time * time;
        }
        if (e.aa > 0)
            surprise += norm(e.level) / (e.aa + e.aa * e.aa * d_antennas[r].aa) / n;
    }
    d_surprises = surprise > surprising ? d_surprises + 1 : 0;

    for (size_t r = 0; r < n; r++) {
        antenna& a = d_antennas[r];
        const evidence& e = seen[r];
        if (!(e.aa > 0))
            continue;
        // An antenna that was dead when the tone was found starts here too.
        if (d_surprises > 1 || a.aa == 0) {
            const double jump = norm(e.level / e.aa);
            a.aa += jump;
            a.bb += d_free ? 4 * jump / std::pow(d_undisturbed + 16, 2) : 0;
        }
        // P <- (I + P J)^-1 P for the information J, with a little forgotten.
        const double m00 = 1 + a.aa * e.aa + a.ab * e.ab, m01 = a.aa * e.ab + a.ab * e.bb;
        const double m10 = a.ab * e.aa + a.bb * e.ab, m11 = 1 + a.ab * e.ab + a.bb * e.bb;
        const double scale = (1 + 1.0 / memory) / std::max(m00 * m11 - m01 * m10, 1.0);
        a = { a.value,
              a.drift,
              (m11 * a.aa - m01 * a.ab) * scale,
              (m11 * a.ab - m01 * a.bb) * scale,
              (m00 * a.bb - m10 * a.ab) * scale };
        const cd more = a.aa * e.level + a.ab * e.slope,
                 faster = a.ab * e.level + a.bb * e.slope;
        a.value += more;
        a.drift += faster;
        unexplained[r] -= (more + faster * times) * d_wave;
    }
    d_undisturbed = d_surprises > 1 ? 0 : std::min<double>(d_undisturbed + 1, memory);
    d_phase += d_frequency * span;
    move_on();
}

void tone::move_on()
{
    double clarity = 0, turning = 0, inertia = 0;
    for (antenna& a : d_antennas) {
        if (a.aa > 0)
            clarity += norm(a.value) / a.aa;
        if (a.bb > 0) {
            turning += (a.drift * conj(a.value)).imag() / a.bb;
            inertia += norm(a.value) / a.bb;
        }
    }
    // Only an amplitude that stands out of its error is worth subtracting.
    d_doubted =
        clarity > 4.0 * (d_antennas.size() + 1) && clarity < 1e200 ? 0 : d_doubted + 1;

    // A drift that all the antennas share is a turn, which the frequency follows better.
    const double turn = is_sure() && inertia > 0 && std::isfinite(turning + inertia)
                            ? std::clamp(turning / inertia, -0.05, 0.05)
                            : 0;
    d_frequency += turn / span;
    d_phase = std::remainder(d_phase + turn / 2, 2 * pi);
    for (antenna& a : d_antennas) {
        a.drift -= cd(0, turn) * a.value;
        a.value += a.drift;
        a.aa += 2 * a.ab + a.bb;
        a.ab += a.bb;
    }

    constexpr int run = 8;
    const cd step = std::polar(1.0, d_frequency),
             leap = std::polar(1.0, run * d_frequency);
    d_wave[0] = std::polar(1.0, d_phase);
    for (int n = 1; n < span; n++)
        d_wave[n] = n < run ? d_wave[n - 1] * step : d_wave[n - run] * leap;
}

} // namespace gr::intforce::core::burst
