// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking.h"

#include "lattice/lattice.h"

namespace gr::intforce::core::burst {
namespace {

// The variance that oscillators are taken to add to the phase in one sample, in square
// radians.
constexpr double phase_noise = 2e-4 / symbol_size;

} // namespace

// The common phase is a line, from the carrier offset that is left, plus a random walk. A
// Kalman smoother follows the walk symbol by symbol at high SNR and averages it at low
// SNR.
double follow_phase(std::vector<phase_mark>& marks)
{
    double reference = 0, moment = 0, inertia = 0;
    for (phase_mark& mark : marks) {
        // A spike must not outweigh the other symbols, or overflow.
        if (!(norm(mark.match) < 1e30f && mark.weight >= 0 && mark.weight < 1e15f))
            mark = { mark.age, 0, 0, 0 };
        // Unwrapping against a lagging average keeps one bad symbol from slipping a whole
        // turn.
        const double turns = (arg(mark.match) - reference) / (2 * pi);
        mark.phase = reference + 2 * pi * (turns - nearest(turns));
        reference += 0.5 * mark.trust * (mark.phase - reference);
        moment += mark.trust * mark.age * mark.phase;
        inertia += mark.trust * mark.age * mark.age;
    }
    const double slope = inertia > 0 ? moment / inertia : 0;

    double walk = 0, variance = 0, time = 0;
    for (phase_mark& mark : marks) {
        const double prior = variance + phase_noise * (mark.age - time),
                     information = 2 * mark.weight;
        variance = prior / (1 + prior * information);
        walk += variance * information * (mark.phase - slope * mark.age - walk);
        mark.phase = walk;
        mark.variance = variance;
        time = mark.age;
    }
    for (auto mark = marks.rbegin(); mark != marks.rend(); time = mark++->age) {
        const double ahead = mark->variance + phase_noise * (time - mark->age);
        walk = mark->phase + mark->variance / ahead * (walk - mark->phase);
        mark->phase = walk + slope * mark->age;
    }
    return slope;
}

} // namespace gr::intforce::core::burst
