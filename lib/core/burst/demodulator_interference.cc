// SPDX-License-Identifier: GPL-3.0-or-later
// Tells interference in a retraining from a channel that moves, and keeps it out of H.
#include "demodulator.h"

#include <algorithm>

namespace gr::intforce::core::burst {

//! The energy that neighbouring subcarriers do not share. No channel has much of it.
float demodulator::reference::roughness() const
{
    const size_t pairs = H.size() / n_used, count = H.size() - pairs;
    return energy - std::abs(Eigen::VectorXcf::Map(matched.data(), count)
                                 .dot(Eigen::VectorXcf::Map(&H[pairs], count)));
}

/*!
 * A change of gain, phase or delay leaves each subcarrier's H parallel to what it was.
 * What is not parallel is foreign, and comes from noise, movement or interference. Only
 * interference adds much energy that is rough, or adds to a few subcarriers alone.
 */
void demodulator::reference::look_for_interference(const reference& before)
{
    constexpr float of_signal = 0.03f; // less does no harm
    constexpr float over_median = 8;   // movement does not single a subcarrier out so
    constexpr float louder = 1.5f, rough_share = 0.7f; // a pulse's share is about 0.9
    const float signal = before.energy / n_used, noise = 3.0f * H.size() / n_used;
    const float harmless = noise + of_signal * signal;
    spoilt.reset();
    spectrum::reals foreign = energies - matches.abs2() / (before.energies + 1e-9f);
    if (!std::isfinite(foreign.sum()))
        foreign = foreign.isFinite().select(foreign, INFINITY);
    if (foreign.maxCoeff() < harmless)
        return;
    const bool is_louder = !(energy < louder * before.energy);
    if (!is_louder && (over_median * foreign < foreign.maxCoeff()).count() <= n_used / 2)
        return; // none stands out of the median
    spectrum::reals sorted = foreign;
    std::nth_element(sorted.begin(), sorted.begin() + n_used / 2, sorted.end());
    const float median = sorted[n_used / 2];
    jammed = median > (noise + signal) / 2 && is_louder &&
             !(roughness() < rough_share * (energy - before.energy));
    for (int u = 0; u < n_used; u++)
        if (foreign[u] > std::max(over_median * median, harmless)) {
            spoilt.set(u);
            matches.set(u, 0);
        }
}

float demodulator::reference::borrow_spoilt(const reference& before,
                                            const spectrum& turns)
{
    const size_t pairs = H.size() / n_used;
    float borrowed = 0;
    for (int u = 0; u < n_used; u++) {
        if (!spoilt[u])
            continue;
        for (size_t i = u * pairs; i < (u + 1) * pairs; i++) {
            H[i] = before.H[i] * turns[u];
            matched[i] = before.matched[i] * turns[u];
        }
        energies[u] = before.energies[u];
        borrowed += energies[u];
    }
    energy = energies.sum();
    return borrowed;
}

/*!
 * A channel that moves goes on moving, at much the same speed. So a training is jammed if
 * it jumps much further than the others do, and the next one comes back. Returns whether
 * there is one.
 */
bool demodulator::find_jammed_trainings()
{
    const reference& first = d_references[0];
    // How much a step may exceed the slowest of the others, and the change across it. The
    // last has no next one to come back, and must stand out of even the fastest.
    constexpr float over_slowest = 4, over_across = 2, over_fastest = 8;
    const float power = first.energy;
    const float negligible = 3 * first.H.size() + 3e-4f * power; // noise, and rounding
    const size_t last = d_references.size() - 1;
    bool found = false;
    for (size_t k = 1; k <= last; k++) {
        reference& now = d_references[k];
        if (d_references[k - 1].jammed || now.jammed || now.step <= negligible)
            continue;
        float slowest = INFINITY, fastest = 0;
        for (size_t j = 1; j <= last; j++)
            if (j != k && j != k + 1 && !d_references[j - 1].jammed &&
                !d_references[j].jammed) {
                slowest = std::min(slowest, d_references[j].step);
                fastest = std::max(fastest, d_references[j].step);
            }
        const bool alone = !std::isfinite(slowest);
        const float explained =
            k == last || d_references[k + 1].jammed
                ? (alone ? power : over_fastest * fastest)
                : std::fmax(alone ? 0 : over_slowest * slowest,
                            over_across *
                                d_references[k + 1].step_from(d_references[k - 1]));
        found |= now.jammed = !(now.step <= explained);
    }
    return found;
}

/*!
 * Where interference hit a training, it is replaced by what lies between the nearest
 * sound ones, so that no estimator ever sees it. The header counts as the first.
 */
void demodulator::replace_jammed_trainings(const layout& shape, tracked_burst& out) const
{
    const int known = shape.known_symbols(), last = shape.retrainings;
    for (int k = 1; k <= last; k++) {
        if (!d_references[k].jammed && d_references[k].spoilt.none())
            continue;
        for (int u = 0; u < n_used; u++) {
            int next = k;
            while (next <= last &&
                   (d_references[next].jammed || d_references[next].spoilt[u]))
                next++;
            const int ahead = (next - k) * retraining_symbols;
            for (int r = 0; r < d_n_rx && next > k; r++) {
                cf* const heard =
                    &out.samples[r * (out.samples.size() / d_n_rx) + u * known +
                                 training_symbols + k * retraining_symbols];
                for (int j = 0; j < retraining_symbols; j++) {
                    const cf before = heard[j - retraining_symbols];
                    heard[j] = next > last ? before
                                           : before + (heard[j + ahead] - before) /
                                                          float(next - k + 1);
                }
            }
        }
    }
}

} // namespace gr::intforce::core::burst
