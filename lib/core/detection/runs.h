// SPDX-License-Identifier: GPL-3.0-or-later
// The stages on a run of intervals: the choice of A, and the filter.
//
// Samples are one pointer for each antenna or row. H, the
// noise, A and the slicing rule are side streams of one single-precision item for each
// interval. Nothing here allocates, and bad input is counted, never thrown at.
#pragma once

#include "channel_source.h"
#include "estimation.h"
#include "rows.h"

namespace gr::intforce::core {

//! Rows of B y with their side streams, as if_filter writes them.
template <class Complex, class Real>
struct filtered_stream {
    Complex* const* rows;
    Complex* A;
    Real* rules;
};
using filtered_output = filtered_stream<cf, float>;
using filtered_input = filtered_stream<const cf, const float>;

struct spoilt_counts {
    size_t damaged = 0;  //!< by zeros, values that are not finite, or an invalid A
    size_t singular = 0; //!< otherwise sound; fading does this now and then

    void operator+=(spoilt_counts more)
    {
        damaged += more.damaged;
        singular += more.singular;
    }
};

//! Chooses each interval's A, by an integer-forcing method.
spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget);

//! Designs and applies each interval's filter. Integer-forcing methods use `given_A`
//! unless it is null.
spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         simd::intervals run,
                         const spaced_rows<const cf>& in,
                         const simd::channel_source& channels,
                         const cf* given_A,
                         filtered_output out,
                         size_t rule_step,
                         search_budget& budget);

using simd::largest_coupling, simd::largest_entry, simd::largest_noise;

//! Any block can feed the side streams, so values that a filter never writes become zero.
template <class Real>
void copy_sane(const float* __restrict from, int count, float limit, Real* __restrict to)
{
#pragma GCC unroll 1 // so that the loop is vectorised, not unrolled first
    for (int i = 0; i < count; ++i)
        to[i] = std::abs(from[i]) <= limit ? from[i] : 0;
}

//! Whether A has the same bits as the one before it, as it has along a codeword.
inline bool repeats(const cf* A, int n)
{
    return std::memcmp(A, A - n * n, n * n * sizeof(cf)) == 0;
}

} // namespace gr::intforce::core
