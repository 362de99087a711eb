// SPDX-License-Identifier: GPL-3.0-or-later
// Walks along a codeword_span, one vector of places at a time.
#pragma once

#include "parities_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr size_t lanes = vector_bytes / 4;
using V = vec<float, lanes>;
using I = vec<int32_t, lanes>;

constexpr int most_rails = 16;

inline V magnitude(V x) { return V(I(x) & 0x7FFFFFFF); }

//! The least and the greatest value of a rail.
struct reach {
    V low, high;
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
        return load<V>(span.receivers + entry * (span.group + spare_places) + interval);
    }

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
    const size_t turn = lanes % span.group;
    for (places<N> here{ span, span.begin, 0 }; here.first < here.span.end;
         here.first += lanes) {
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
