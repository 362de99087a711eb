// SPDX-License-Identifier: GPL-3.0-or-later
// From the distances of a stream's levels to the ratios of its Gray label's bits.
#pragma once

#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

//! The odd integer that stands for one of a rail's 2^Bits levels.
template <int Bits>
constexpr float amplitude(int level)
{
    return 2 * level + 1 - (1 << Bits);
}

//! For I and for Q, the least squared distance with that rail at each level.
template <int Bits>
struct level_distances {
    //! Of a stream that is heard alone, as `gain` times its amplitudes.
    level_distances(complex_of<single> z, single gain)
    {
        for (int level = 0; level < 1 << Bits; ++level) {
            const single re = z.re - gain * amplitude<Bits>(level);
            const single im = z.im - gain * amplitude<Bits>(level);
            least[0][level] = re * re;
            least[1][level] = im * im;
        }
    }

    //! Highest bit first. A ratio that would not be finite is 0.
    void write_ratios(single* ratios) const
    {
#pragma GCC unroll 8
        for (int bit = 0; bit < 2 * Bits; ++bit) {
            const single* const rail = least[bit / Bits];
            single given[2] = { rail[0], rail[1 << bit % Bits] };
#pragma GCC unroll 16
            for (int level = 1; level < 1 << Bits; ++level) {
                single& side = given[(level ^ level >> 1) >> bit % Bits & 1];
                side = level == 1 << bit % Bits ? side : lesser(side, rail[level]);
            }
            const single ratio = given[1] - given[0];
            ratios[2 * Bits - 1 - bit] = ratio - ratio == 0 ? ratio : 0;
        }
    }

    single least[2][1 << Bits];
};

template <int Half>
struct zip {
    static constexpr int from(int lane)
    {
        return (Half * single_lanes + lane) / 2 + (lane & 1) * single_lanes;
    }
};

//! Vector `Part` of three rows whose lanes take turns. It takes two shuffles.
template <int Part, bool Second>
struct in_threes {
    static constexpr int from(int lane)
    {
        const int row = (Part * lanes + lane) % 3, at = (Part * lanes + lane) / 3;
        if (Second)
            return row == 2 ? lanes + at : lane;
        return row == 1 ? lanes + at : at;
    }
};

template <int Part>
real of_three(real a, real b, real c)
{
    return shuffle<in_threes<Part, true>>(shuffle<in_threes<Part, false>>(a, b), c);
}

//! Three rows of pairs of floats, for the half of the lanes that `Half` names.
template <int Half>
void store_half_of_six(const single* rows, float* to)
{
    const auto pairs = [&](int r) {
        return real(shuffle<zip<Half>>(rows[r], rows[r + 1]));
    };
    const real a = pairs(0), b = pairs(2), c = pairs(4);
    to += 3 * Half * single_lanes;
    store(to, of_three<0>(a, b, c));
    store(to + single_lanes, of_three<1>(a, b, c));
    store(to + 2 * single_lanes, of_three<2>(a, b, c));
}

//! Writes the first lane of every row, then the second, and so on.
template <int Rows>
void store_by_lane(single (&rows)[Rows], float* to)
{
    if constexpr (Rows == 6) {
        store_half_of_six<0>(rows, to);
        store_half_of_six<1>(rows, to);
    } else {
        for (int done = 1; done < Rows; done *= 2) {
            single zipped[Rows];
            for (int r = 0; r < Rows / 2; ++r) {
                zipped[2 * r] = shuffle<zip<0>>(rows[r], rows[r + Rows / 2]);
                zipped[2 * r + 1] = shuffle<zip<1>>(rows[r], rows[r + Rows / 2]);
            }
            for (int r = 0; r < Rows; ++r)
                rows[r] = zipped[r];
        }
        for (int r = 0; r < Rows; ++r)
            store(to + r * single_lanes, rows[r]);
    }
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
