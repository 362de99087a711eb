// SPDX-License-Identifier: GPL-3.0-or-later
// Bit likelihoods of ordinary Gray-mapped streams, for any decoder to follow.
#pragma once

#include "design.h"

namespace gr::intforce::core {

enum class soft_method {
    ml,   //!< over all vectors x
    mmse, //!< over each stream alone, with the others as Gaussian noise
};

/*!
 * From `count` samples of each antenna in `y`, writes the max-log ln P(0) / P(1) of each
 * stream's label bits to `ratios`: log2(order) for each sample, highest bit first.
 *
 * The ratios are always finite. Those of a vector that is not finite are 0, and the
 * result is then false. Beyond two streams, `ml` makes one search of `budget` for each
 * vector. `Complex` is cf or cd.
 */
template <class Complex>
bool soft_detect(antennas size,
                 const qam& constellation,
                 soft_method how,
                 const channel& link,
                 const Complex* const* y,
                 size_t count,
                 float* const* ratios,
                 search_budget& budget);

} // namespace gr::intforce::core
