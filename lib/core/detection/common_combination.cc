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

} // namespace gr::intforce::core
