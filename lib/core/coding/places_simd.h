// SPDX-License-Identifier: GPL-3.0-or-later
// Walks along a codeword_span, one vector of places at a time.
#pragma once

#include "parities_simd.h"
#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

using V = single;
using I = integers;

constexpr int most_rails = 16;

//! The least and the greatest value of a rail.
struct reach {
    V low, high;
};

//! A value less the nearest even integer in reach, and less the nearest odd one. The
//! ends of the reach must have been moved inwards by a half.
struct parity_errors {
    parity_errors(V x, reach range)
    {
        const V inside = lesser(larger(x, range.low), range.high);
        const V even = (inside + 2 * rounding) - 2 * rounding;
        const I odd_is_below = I(inside - even) & INT32_MIN;
        of[0] = x - even;
        of[1] = of[0] - V(odd_is_below | I(V{} + 1));
        ratio = 1 - 2 * V(I(of[0]) ^ odd_is_below);
    }

    V of[2];
    V ratio; //!< of[1]^2 - of[0]^2, the soft value at a weight of 1
};

//! One vector of places. N fixes the number of streams; 0 leaves it open.
template <int N>
struct places {
    int n() const { return N ? N : span.n; }
    receiver_map map() const { return receiver_map(n()); }
    size_t at(int rail) const { return rail * span.stride + first; }
    V rail(int r) const { return load<V>(span.rails + at(r)); }
    V trust() const { return load<V>(span.trust + first) * span.gain; }
    V number(int entry) const
    {
        return load<V>(span.receivers + entry * receiver_columns(span.group) + interval);
    }
    narrow pair(int entry) const { return { number(entry), number(entry + 1) }; }
    narrow row(int i) const { return { rail(2 * i), rail(2 * i + 1) }; }

    //! Each end is moved inwards by `margin`.
    reach reach_of(int r, float margin) const
    {
        return { number(map().least + r) * span.top + margin,
                 number(map().greatest + r) * span.top - margin };
    }

    const codeword_span span;
    size_t first, interval;
};

template <int N, class Work>
[[gnu::flatten]] void for_each_of(const codeword_span& span, Work work)
{
    const size_t turn = single_lanes % span.group;
    for (places<N> here{ span, span.begin, 0 }; here.first < here.span.end;
         here.first += single_lanes) {
        work(here);
        here.interval += turn;
        here.interval -= here.interval >= here.span.group ? here.span.group : 0;
    }
}

template <class Work>
void for_each_vector(const codeword_span& span, Work work)
{
    span.n == 2 ? for_each_of<2>(span, work) : for_each_of<0>(span, work);
}

} // namespace
} // namespace gr::intforce::core::simd::INTFORCE_ISA
