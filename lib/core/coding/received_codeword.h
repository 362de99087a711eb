// SPDX-License-Identifier: GPL-3.0-or-later
// What the filter gave for one frame, in the order of its codewords' places.
#pragma once

#include "detection/design.h"
#include "parities_simd.h"

#include <boost/align/aligned_allocator.hpp>
#include <vector>

namespace gr::intforce::core {

//! For the kernels, so that no vector straddles two cache lines.
using aligned_floats = std::vector<float, boost::alignment::aligned_allocator<float, 64>>;

//! Symbols `first` to `first + count` of each interval of a group, as a filter gives
//! them.
struct group_rows {
    size_t first, count;
    const cf* const* rows; //!< of B y
    size_t spacing;        //!< from one interval to the next along those rows
    size_t stride;         //!< the group's interval g comes as number g * stride % group

    //! The items of the A and rule streams.
    const cf* A;
    const float* rules;
    size_t rule_step;
};

//! A sum of rails of s modulo 2. Bit 2 j is I of stream j, and bit 2 j + 1 is its Q.
using rail_sum = uint16_t;

//! The sum that a rail of A s is, modulo 2.
template <class Complex>
rail_sum sum_in_rail(const Complex* A, int n, int rail)
{
    rail_sum sum = 0;
    for (int j = 0; j < n; ++j) {
        const Complex a = A[rail / 2 * n + j];
        const int re = int64_t(a.real()) & 1, im = int64_t(a.imag()) & 1;
        sum |= (rail % 2 ? im | re << 1 : re | im << 1) << 2 * j;
    }
    return sum;
}

inline const simd::parity_kernels& parity_kernels()
{
    return simd::active<simd::parity_kernels>();
}

/*!
 * Estimates of z = A s, with each interval's A and the covariance of their errors. The
 * steps are load() for each piece, complete(), subtract_level() between the levels, and
 * clear().
 *
 * The rows of `ml` take the same form. With two streams they become zero-forcing rows,
 * and with any other number "A" is the triangular channel itself.
 */
class received_codeword
{
public:
    received_codeword(
        int n, qam constellation, size_t group, size_t symbols, bool alternates);

    void load(const group_rows& some);

    void complete();

    //! `bits` holds the lowest level's codeword of each rail of s, stride() apart.
    void subtract_level(const uint8_t* bits);

    void clear() { d_ends.clear(); }

    int streams() const { return d_n; }
    size_t group() const { return d_group; }
    size_t length() const { return d_length; }
    size_t stride() const { return d_stride; }
    bool is_first_level() const { return d_level == 0; }

    //! Whether the two streams have changed antennas in an interval.
    bool is_swapped(size_t interval) const { return d_alternates && interval % 2; }

    //! Whether the rows came from `ml`.
    bool is_exact() const { return d_kind == slicer_kind::ml; }

    //! Whether they came from `mmse` or `zf`, which take no notice of the other rows.
    bool is_plain() const
    {
        return d_kind == slicer_kind::unbiased || d_kind == slicer_kind::bounded;
    }

    //! The A of every interval, or null if they differ.
    const cf* common_A() const { return d_same_A && !is_exact() ? d_first_A : nullptr; }

    //! The SNR between neighbouring points of this level, in the worst row taken alone.
    float least_weight() const { return d_least_weight * gain(); }

    //! What a row's weight owes to the MMSE filter's knowledge of the signal's power.
    float shrinkage() const;

    template <class Use>
    void for_each_span(Use use) const
    {
        for (size_t piece = 0; piece < d_ends.size(); ++piece)
            use(simd::codeword_span{ d_n,
                                     piece ? d_ends[piece - 1] * d_group : 0,
                                     d_ends[piece] * d_group,
                                     d_group,
                                     d_stride,
                                     d_rails.data(),
                                     float((d_constellation.levels >> d_level) - 1),
                                     d_trust.data(),
                                     gain(),
                                     &d_receivers[piece * receivers_size()] });
    }

private:
    void take_receivers(const group_rows& some);
    void take_samples(const group_rows& some);
    void weigh_places();
    void weigh_intervals(const float* misfits);
    cf* row_of_By(int i)
    {
        return reinterpret_cast<cf*>(d_next_rails.data()) + i * d_stride;
    }
    float gain() const { return 1 << 2 * d_level; }
    size_t receivers_size() const
    {
        return simd::receiver_map(d_n).total * simd::receiver_columns(d_group);
    }

    int d_n;
    qam d_constellation;
    size_t d_group, d_length, d_stride;
    bool d_alternates;
    int d_level = 0;
    slicer_kind d_kind = slicer_kind::modulo;
    bool d_same_A = true;
    cf d_first_A[max_entries];
    float d_least_weight = 0;
    std::vector<size_t> d_ends;      //!< the symbol at which each piece ends
    std::vector<uint32_t> d_sources; //!< see filter_items
    std::vector<int32_t> d_swapped;
    size_t d_sources_stride = 0;
    std::vector<float> d_interval_trust;
    aligned_floats d_rails, d_trust, d_receivers;
    aligned_floats d_next_rails; //!< until complete(), the rows of B y
};

} // namespace gr::intforce::core
