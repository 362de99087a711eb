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
