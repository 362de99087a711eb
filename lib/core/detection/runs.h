// SPDX-License-Identifier: GPL-3.0-or-later
// What the stages share beyond core/detection_streams.h.
#pragma once

#include "simd/designs.h"
#include "simd/kernels.h"
#include <gnuradio/intforce/core/detection_streams.h>

#include <algorithm>
#include <cstring>

namespace gr::intforce::core {

struct spoilt_counts {
    size_t damaged = 0;  //!< by zeros, values that are not finite, or an invalid A
    size_t singular = 0; //!< otherwise sound; fading does this now and then

    size_t total() const { return damaged + singular; }
    void operator+=(spoilt_counts more)
    {
        damaged += more.damaged;
        singular += more.singular;
    }
};

//! The last block of filters that a run designed.
struct kept_filters {
    //! Set it if the next run is one block with the same channels. That run then only
    //! applies these filters, and writes neither A nor the rules.
    bool repeat = false;

    //! Set it to have one A chosen for all the channels of each block.
    bool together = false;

    simd::channel_set damaged, singular;
    float B[simd::max_block * 2 * max_entries];
};

//! choose_stream() and filter_stream(), with the two counts apart.
spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget);
spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         size_t payload,
                         size_t count,
                         const cf* const* in,
                         channel_stream channels,
                         const cf* given_A,
                         filtered_output out,
                         kept_filters& kept,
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

//! Whether a stream's `count` items from `first` on have the same bits as those before
//! them.
template <class T>
bool repeats(const T* stream, size_t first, size_t count, size_t item_length)
{
    const T* const own = stream + first * item_length;
    return std::memcmp(own, own - count * item_length, count * item_length * sizeof(T)) ==
           0;
}

//! Whether A has the same bits as the one before it, as it has along a codeword.
inline bool repeats(const cf* A, int n)
{
    return std::memcmp(A, A - n * n, n * n * sizeof(cf)) == 0;
}

} // namespace gr::intforce::core
