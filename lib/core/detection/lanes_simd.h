// SPDX-License-Identifier: GPL-3.0-or-later
// The planes of a block, a vector of channels at a time.
#pragma once

#include "designs_simd.h"
#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

static_assert(tile_width % lanes == 0);

/*!
 * The planes of one vector of channels, from channel `first` on. N and R fix the numbers
 * of streams and antennas, so that loops unroll; 0 leaves them open.
 */
template <int N, int R>
struct group {
    static constexpr int max_n = N ? N : 8, max_rx = R ? R : 8;

    group(channel_block block, size_t first)
        : d_n(block.n),
          d_rx(block.n_rx),
          d_planes(block.tiles + first / tile_width * at().total * tile_width +
                   first % tile_width)
    {
    }

    int n() const { return N ? N : d_n; }
    int n_rx() const { return R ? R : d_rx; }
    plane_map at() const { return { n(), n_rx() }; }

    double* plane(int index) const { return d_planes + index * tile_width; }
    real get(int index) const { return load<real>(plane(index)); }
    void put(int index, real x) const { store(plane(index), x); }

    //! Entry i of the complex numbers that start at a plane.
    complex entry(int start, int i) const
    {
        return { get(start + 2 * i), get(start + 2 * i + 1) };
    }
    void put(int start, int i, const complex& z) const
    {
        put(start + 2 * i, z.re);
        put(start + 2 * i + 1, z.im);
    }

    //! The diagonal of M.
    real row_length(int i) const
    {
        real sum = get(at().norm + i);
        for (int j = 0; j < i; ++j)
            sum += abs2(entry(at().mu, plane_map::below(i, j))) * get(at().norm + j);
        return sum;
    }

    //! The squared length of H.
    real energy() const
    {
        real sum{};
        for (int i = 0; i < n() * n_rx(); ++i)
            sum = plus_abs2(sum, entry(at().H, i));
        return sum;
    }

private:
    int d_n, d_rx;
    double* d_planes;
};

template <class Group, class Work>
[[gnu::flatten, gnu::noinline]] void for_each_of(channel_block block, Work work)
{
    for (size_t first = 0; first < block.count; first += lanes)
        work(Group(block, first), first);
}

//! Calls `work(group, first)` for each group, with the common sizes fixed.
template <class Work>
inline void for_each_group(channel_block block, Work work)
{
    if (block.n == 2 && block.n_rx == 2)
        for_each_of<group<2, 2>>(block, work);
    else if (block.n == 4 && block.n_rx == 4)
        for_each_of<group<4, 4>>(block, work);
    else
        for_each_of<group<0, 0>>(block, work);
}

//! The set without the lanes that only fill up the last group.
inline channel_set within(size_t count, channel_set set)
{
    return count < max_block ? set & ((channel_set(1) << count) - 1) : set;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
