// SPDX-License-Identifier: GPL-3.0-or-later
// The stages of the receiver over runs of intervals, laid out as the blocks' streams are.
//
// Samples are one pointer for each antenna or row, with the intervals end to end. H, the
// noise, A and the slicing rule are side streams of one single-precision item for each
// interval. Nothing here allocates, and bad input is counted, never thrown at.
#pragma once

#include "detection.h"
#include "estimation.h"

namespace gr::intforce::core {

//! Floats in a rule: a filter_design's slicer, noise and coupling, in that order.
constexpr size_t rule_length(int n) { return 1 + n + 2 * n * n; }

struct channel_stream {
    const cf* H;
    const float* noise_rms;
};

//! Rows of B y with their side streams, as if_filter writes them.
template <class Complex, class Real>
struct filtered_stream {
    Complex* const* rows;
    Complex* A;
    Real* rules;
};
using filtered_output = filtered_stream<cf, float>;
using filtered_input = filtered_stream<const cf, const float>;

//! Estimates each interval's channel from its pilots, and passes its payload on.
void estimate_stream(const channel_estimator& estimator,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     cf* const* out,
                     cf* H,
                     float* noise_rms);

//! Chooses each interval's A. Returns how many channels were singular or not finite.
size_t choose_stream(antennas size,
                     const design_options& options,
                     size_t count,
                     channel_stream channels,
                     cf* A,
                     search_budget& budget);

/*!
 * Designs and applies each interval's filter. Integer-forcing methods use `given_A`
 * unless it is null. Returns how many intervals were spoilt: by a singular channel, by
 * samples that are all zero, by any value that is not finite, or by a given A that is not
 * valid.
 */
size_t filter_stream(antennas size,
                     const design_options& options,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     channel_stream channels,
                     const cf* given_A,
                     filtered_output out,
                     search_budget& budget);

void slice_stream(const qam& constellation,
                  int n,
                  size_t payload,
                  size_t count,
                  filtered_input in,
                  uint8_t* const* residues,
                  search_budget& budget);

//! Writes Gray labels. Returns how many A had no inverse; their labels are zero.
size_t solve_stream(const qam& constellation,
                    int n,
                    size_t payload,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* const* labels);

} // namespace gr::intforce::core
