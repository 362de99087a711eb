// SPDX-License-Identifier: GPL-3.0-or-later
// The detectors that take many intervals in one call, from arrays or from streams.
#pragma once

#include "channel_source.h"
#include "pair_ml_simd.h"
#include "rows.h"

namespace gr::intforce::core {

//! Intervals `begin` to `end`, each with a channel and `length` vectors. No result
//! depends on the other intervals.
struct many_intervals {
    antennas size;
    simd::channel_source channels;
    size_t begin, end;
    spaced_rows<const cf> y;
    size_t length;
    design_options options = { method::ml };
    const cf* offered = nullptr; //!< an A for each channel, in place of the method's own
};

/*!
 * Writes the max-log ln P(0) / P(1) of each stream's Gray label: log2(order) for each
 * sample, highest bit first. The method is `ml`, `mmse`, or for up to two streams one of
 * integer forcing.
 *
 * The ratios are always finite. Those of a channel or a vector that is not finite are 0,
 * and the result is then false. Beyond two streams, `ml` makes one search of `budget` for
 * each vector. An offered A that is not valid gives ratios of 0 too.
 */
bool soft_detect(const many_intervals& given,
                 const qam& constellation,
                 spaced_rows<float> ratios,
                 search_budget& budget);

//! The kernels of pair_ml_simd.h, for two streams. Ratios take four bytes of `out` each.
bool search_pairs(const many_intervals& given,
                  const qam& constellation,
                  simd::ml_result result,
                  spaced_rows<uint8_t> out,
                  search_budget& budget);

//! Writes A, B and the effective noise. Returns false if a channel is not finite.
bool design_batch(
    const many_intervals& given, cd* A, cd* B, double* noise, search_budget& budget);

//! Writes the Gray labels, n_tx by `length` for each interval. The samples lie likewise.
//! Returns true only if every channel and sample is finite, but not always then.
bool detect_batch(const many_intervals& given,
                  const qam& constellation,
                  uint8_t* labels,
                  search_budget& budget);

} // namespace gr::intforce::core
