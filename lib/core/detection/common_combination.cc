// SPDX-License-Identifier: GPL-3.0-or-later
#include "common_combination.h"

#include <algorithm>
#include <cmath>

namespace gr::intforce::core {
namespace {

/*!
 * About the Bhattacharyya parameter of a rail's lowest bit, when a point has `neighbours`
 * neighbours on average. Its mean along a codeword governs a convolutional code's error
 * rate.
 */
float confusion(const qam& constellation, double noise, float neighbours)
{
    const float one =
        std::exp(float(-constellation.step * constellation.step / (4 * noise)));
    return neighbours * one / (1 + (neighbours - 1) * one * one);
}

//! Writes to result.A the offer whose worst row has the least mean noise; false if none
//! is valid.
bool take_best_offer(antennas size,
                     const channel* links,
                     size_t count,
                     const cf* offered,
                     method m,
                     filter_design& result)
{
    const int n = size.n_tx, entries = n * n;
    const cf* best = nullptr;
    double least = INFINITY;
    for (const cf* A = offered; A < offered + count * entries; A += entries) {
        bool tried = false;
        for (const cf* earlier = offered; earlier < A && !tried; earlier += entries)
            tried = std::equal(A, A + entries, earlier);
        std::copy_n(A, entries, result.A);
        if (tried || !is_valid_combination(result.A, n))
            continue;
        double noise[max_antennas] = {};
        for (size_t k = 0; k < count; ++k) {
            design_around(size, links[k], m, result);
            for (int i = 0; i < n; ++i)
                noise[i] += result.noise[i];
        }
        if (const double worst = *std::max_element(noise, noise + n); worst < least) {
            least = worst;
            best = A;
        }
    }
    if (best)
        std::copy_n(best, entries, result.A);
    return best;
}

} // namespace

bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         const channel* links,
                         size_t count,
                         const design_options& options,
                         search_budget& budget,
                         filter_design& result)
{
    choose_common(size, links, count, options, budget, result.A);

    const int n = size.n_tx;
    const float inner = 2 - 2.0f / constellation.levels;
    float forced[max_antennas] = {}, plain[max_antennas] = {};
    filter_design mmse;
    for (size_t k = 0; k < count; ++k) {
        design_around(size, links[k], options.method, result);
        design(size, links[k], { method::mmse }, budget, mmse);
        for (int i = 0; i < n; ++i) {
            const double unbiased = mmse.noise[i] / std::max(1 - mmse.noise[i], 1e-6);
            forced[i] += confusion(constellation, result.noise[i], 2);
            plain[i] += confusion(constellation, unbiased, inner);
        }
    }
    return *std::max_element(forced, forced + n) <= *std::max_element(plain, plain + n);
}

bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         channel_stream channels,
                         size_t count,
                         const cf* offered,
                         const design_options& options,
                         search_budget& budget,
                         cf* A)
{
    std::vector<channel> links(count);
    for (size_t k = 0; k < count; ++k)
        links[k].assign(size,
                        channels.H + k * size.n_rx * size.n_tx,
                        channels.noise_rms + k * size.n_rx);
    filter_design result;
    // Whoever offers an A wants to see it used, so MMSE gets no say then.
    const bool forced =
        (offered &&
         take_best_offer(size, links.data(), count, offered, options.method, result)) ||
        choose_for_codeword(
            size, constellation, links.data(), count, options, budget, result);
    std::copy_n(result.A, size.n_tx * size.n_tx, A);
    return forced;
}

} // namespace gr::intforce::core
