// SPDX-License-Identifier: GPL-3.0-or-later
// The fused detector for two streams on two antennas.
#pragma once

#include "lane_designs.h"

namespace gr::intforce::core {

//! Whether detect_pairs() serves this size and slicer.
bool has_pair_detector(antennas size, slicer_kind slicer);

bool has_single_design(antennas size, const design_options& options);

/*!
 * As detect(), for each channel of a block that holds A, B and the noise. It may change
 * B. `Complex` is cf or cd.
 */
template <class Complex>
bool detect_pairs(lane_designs& block,
                  const qam& constellation,
                  slicer_kind slicer,
                  const Complex* Y,
                  size_t length,
                  uint8_t* labels);

/*!
 * detect_batch() where has_single_design(). It designs ordinary channels in single
 * precision, and gathers the few others into blocks of their own.
 */
bool detect_pairs_in_singles(const simd::channel_source& source,
                             size_t begin,
                             size_t end,
                             const qam& constellation,
                             const design_options& options,
                             search_budget& budget,
                             const cf* Y,
                             size_t length,
                             uint8_t* labels);

template <class Complex>
bool are_finite(const Complex* samples, size_t count)
{
    return std::all_of(samples, samples + count, [](Complex z) { return is_finite(z); });
}

} // namespace gr::intforce::core
