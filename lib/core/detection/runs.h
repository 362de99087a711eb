// SPDX-License-Identifier: GPL-3.0-or-later
// What the stages share beyond core/detection_streams.h.
#pragma once

#include "designs_simd.h"
#include "detection_streams.h"
#include "samples_simd.h"

#include <algorithm>
#include <cstring>

namespace gr::intforce::core {

struct spoilt_counts {
    size_t damaged = 0;  //!< by zeros, values that are not finite, or an invalid A
    size_t singular = 0; //!< otherwise sound; fading does this now and then

    void operator+=(spoilt_counts more)
    {
        damaged += more.damaged;
        singular += more.singular;
    }
};

//! Chooses each interval's A.
spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget);

/*!
 * Designs and applies each interval's filter. Integer-forcing methods use `given_A`
 * unless it is null. With `common_A`, each block of lane_designs gets one A for all its
 * channels.
 */
spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         size_t payload,
                         size_t count,
                         const cf* const* in,
                         channel_stream channels,
                         const cf* given_A,
                         bool common_A,
                         filtered_output out,
                         search_budget& budget);

//! Writes one item of the A stream and one of the rule stream.
template <class Size>
void write_receiver(Size n, const filter_design& receiver, cf* A, float* rule)
{
    *rule++ = float(receiver.slicer);
    for (int i = 0; i < n; ++i)
        *rule++ = float(std::min(receiver.noise[i], 1e30));
    std::copy_n(receiver.A, n * n, A);
    std::copy_n(reinterpret_cast<const double*>(receiver.coupling), 2 * n * n, rule);
}

//! The slicer that a rule names. A number that no method writes means `modulo`.
inline slicer_kind slicer_numbered(float number)
{
    const bool named = number >= 0 && number <= float(slicer_kind::ml);
    return named && int(number) == number ? slicer_kind(number) : slicer_kind::modulo;
}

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
