// SPDX-License-Identifier: GPL-3.0-or-later
// Two streams as one of them sees them, and the search of all that stream's points.
#pragma once

#include "gray_ratios_simd.h"
#include "pair_ml_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {


//! Plus or minus the distance to the nearest of 2^Bits odd multiples of `gain`.
template <int Bits>
single miss(single x, single gain)
{
    for (int fold = Bits - 1; fold >= 0; --fold)
        x = magnitude(x) - gain * float(1 << fold);
    return x;
}

template <int Bits>
single amplitudes(integers levels)
{
    return __builtin_convertvector(2 * levels + (1 - (1 << Bits)), single);
}

//! y through the filter whose first antenna's tap is number `first` of a view.
template <class Number>
narrow filtered(const narrow* y, int n_rx, int first, Number number)
{
    const auto tap = [&](int i) { return narrow{ number(i), number(i + 1) }; };
    narrow sum = tap(first) * y[0];
    for (int r = 1; r < n_rx; ++r)
        sum.add_product(tap(first + r * ml_views::each_antenna), y[r]);
    return sum;
}

//! One stream's two rows in each lane. `number(i)` reads the stream's view.
template <int Bits>
struct rows {
    template <class Number>
    rows(const narrow* y, int n_rx, Number number)
        : own_gain(number(ml_views::own_gain)),
          other_gain(number(ml_views::other_gain)),
          leak{ number(ml_views::leak), number(ml_views::leak + 1) },
          own(filtered(y, n_rx, ml_views::own_filter, number)),
          other(filtered(y, n_rx, ml_views::other_filter, number))
    {
    }

    //! The other row, less what these amplitudes of the stream leak into it.
    template <class Real>
    narrow rest(Real re, Real im) const
    {
        return { (other.re - leak.re * re) + leak.im * im,
                 (other.im - leak.im * re) - leak.re * im };
    }

    //! Calls `use(re, im, distance)` for each of the stream's points.
    template <class Use>
    void for_each_point(const level_distances<Bits>& alone, Use use) const
    {
#pragma GCC unroll 2
        for (int re = 0; re < 1 << Bits; ++re)
#pragma GCC unroll 16
            for (int im = 0; im < 1 << Bits; ++im) {
                const narrow left = rest(amplitude<Bits>(re), amplitude<Bits>(im));
                const single a = miss<Bits>(left.re, other_gain);
                const single b = miss<Bits>(left.im, other_gain);
                use(re, im, alone.least[0][re] + alone.least[1][im] + a * a + b * b);
            }
    }

    void write_ratios(single* ratios) const
    {
        const level_distances<Bits> alone(own, own_gain);
        level_distances<Bits> both = alone;
        for_each_point(alone, [&](int re, int im, single distance) {
            both.least[0][re] = im ? lesser(both.least[0][re], distance) : distance;
            both.least[1][im] = re ? lesser(both.least[1][im], distance) : distance;
        });
        both.write_ratios(ratios);
    }

    //! The other stream's residue in the low byte, and this one's above it.
    integers decide() const
    {
        single least = single{} + __builtin_inff();
        integers best{};
        for_each_point({ own, own_gain }, [&](int re, int im, single distance) {
            best = distance < least ? integers{} + (re | im << 4) : best;
            least = lesser(distance, least);
        });
        const auto level = [&](single x) {
            constexpr int top = (1 << Bits) - 1;
            if (Bits == 1)
                return (x > 0) & 1;
            return integers(clamp((x / other_gain + float(top)) / 2, 0, top) + rounding) &
                   15;
        };
        const narrow left =
            rest(amplitudes<Bits>(best & 15), amplitudes<Bits>(best >> 4));
        return level(left.re) | level(left.im) << 4 | best << 8;
    }

    single own_gain, other_gain;
    narrow leak, own, other;
};

} // namespace gr::intforce::core::simd::INTFORCE_ISA
