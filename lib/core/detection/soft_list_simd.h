// SPDX-License-Identifier: GPL-3.0-or-later
// Bit likelihoods of two streams from integer forcing's list of 9 candidates, and one
// rival for each bit. reference/soft.py says the same in NumPy.
#pragma once

#include "lanes_simd.h"
#include "pair_rows_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

//! Fills a list_view from a completed design. `put(number, x)` stores one number.
template <class Group, class Put>
void prepare_list(Group g, double step, int bits, Put put)
{
    const plane_map at = g.at();
    const auto put_complex = [&](int number, const complex& z) {
        put(number, z.re);
        put(number + 1, z.im);
    };
    const complex A[4] = {
        g.entry(at.A, 0), g.entry(at.A, 1), g.entry(at.A, 2), g.entry(at.A, 3)
    };
    complex determinant = A[0] * A[3];
    determinant.subtract_product(A[1], A[2]);
    const complex reciprocal = conj(determinant) * (1 / abs2(determinant));
    const complex adjugate[4] = { A[3], -A[1], -A[2], A[0] };
    for (int i = 0; i < 4; ++i)
        put_complex(list_view::inverse + 2 * i, adjugate[i] * reciprocal);
    put_complex(list_view::coupling, g.entry(at.coupling, 0));

    put(list_view::bounds, real{});
    put(list_view::bounds + 1, all((1 << bits) - 1));
    const real centre = all(((1 << bits) - 1) / 2.0);
    for (int i = 0; i < 2; ++i) {
        const complex &a = A[2 * i], &b = A[2 * i + 1];
        put_complex(list_view::middle + 2 * i,
                    complex{ a.re + b.re, a.im + b.im } * complex{ centre, centre });
        put(list_view::reach + i,
            (magnitude(a.re) + magnitude(a.im) + magnitude(b.re) + magnitude(b.im)) *
                centre);
    }
    for (int r = 0; r < g.n_rx(); ++r)
        for (int i = 0; i < 2; ++i)
            put_complex(list_view::filter + 2 * i + r * ml_views::each_antenna,
                        g.entry(at.B, i * g.n_rx() + r) * all(1 / step));
}

//! A stream's rows, for levels that count from 0 in place of amplitudes.
struct level_rows {
    template <int Bits>
    explicit level_rows(const rows<Bits>& view)
        : own_gain(2 * view.own_gain),
          other_gain(2 * view.other_gain),
          leak{ 2 * view.leak.re, 2 * view.leak.im }
    {
        constexpr float lowest = amplitude<Bits>(0);
        own = less(view.own, view.own_gain, { lowest - single{}, lowest - single{} });
        other = less(view.rest(lowest, lowest),
                     view.other_gain,
                     { lowest - single{}, lowest - single{} });
    }

    static narrow less(const narrow& z, single gain, const narrow& s)
    {
        return { z.re - gain * s.re, z.im - gain * s.im };
    }

    //! The other row, less what these levels of the stream leak into it.
    narrow rest(const narrow& s) const
    {
        narrow left = other;
        left.subtract_product(leak, s);
        return left;
    }

    //! The squared distance of the stream at s, which leaves `rest`, and the other at w.
    single distance(const narrow& s, const narrow& rest, const narrow& w) const
    {
        return plus_abs2(abs2(less(own, own_gain, s)), less(rest, other_gain, w));
    }

    single own_gain, other_gain;
    narrow leak, own, other;
};

//! The candidates of one vector in each lane. `number(i)` reads the list_view.
template <int Bits>
class candidate_list
{
public:
    template <class Number, class Rows>
    candidate_list(const narrow* y, int n_rx, Number number, Rows rows_of)
        : d_low(number(list_view::bounds)), d_high(number(list_view::bounds + 1))
    {
        const level_rows last(rows_of(1));
        add_neighbours(y, n_rx, number, last);
        const integers best = d_best;
        add_rivals<1>(best, last);
        add_rivals<0>(best, level_rows(rows_of(0)));
        find_gaps();
    }

    //! Highest bit first. A ratio that would not be finite is 0.
    void write_ratios(int stream, single* ratios) const
    {
#pragma GCC unroll 8
        for (int bit = 0; bit < 2 * Bits; ++bit) {
            const single gap = single(d_gaps[stream][bit] << dropped);
            const unsigneds sign = unsigneds(d_best) >> (8 * stream + place(bit)) << 31;
            ratios[2 * Bits - 1 - bit] =
                d_least + gap < __builtin_inff() ? single(unsigneds(gap) | sign) : 0;
        }
    }

private:
    using unsigneds = vec<uint32_t, single_lanes>;

    static constexpr int neighbours = 9, size = neighbours + 4 * Bits;

    //! A gap drops these bits of its float to make room for a label, and keeps 5 digits.
    static constexpr int dropped = 8, gap_bits = 31 - dropped;

    //! Where a bit lies in its stream's byte of a label.
    static constexpr int place(int bit) { return bit / Bits * 4 + bit % Bits; }

    //! The nearest Gaussian integer, and the step to the next nearest in I and in Q.
    struct neighbourhood {
        narrow point, towards;
    };

    template <class Number>
    void add_neighbours(const narrow* y, int n_rx, Number number, const level_rows& last)
    {
        const auto entry = [&](int i) { return narrow{ number(i), number(i + 1) }; };
        // z counts from the middle of row i, and is kept just within the row's reach.
        const auto around = [&](int i, const narrow& z) {
            const single limit = number(list_view::reach + i) - 0.25f;
            const narrow middle = entry(list_view::middle + 2 * i);
            const narrow x{ lesser(larger(z.re, -limit), limit) + middle.re,
                            lesser(larger(z.im, -limit), limit) + middle.im };
            const narrow point = nearest(x);
            return neighbourhood{
                point, { sign_of(x.re - point.re), sign_of(x.im - point.im) }
            };
        };
        const narrow z[2] = { filtered(y, n_rx, list_view::filter, number),
                              filtered(y, n_rx, list_view::filter + 2, number) };
        const neighbourhood row = around(0, z[0]);
        const narrow middle = entry(list_view::middle);
        const narrow steps[2] = { nearest(entry(list_view::inverse + 2)),
                                  nearest(entry(list_view::inverse + 6)) };
        narrow s[3][2], towards[3];
#pragma GCC unroll 3
        for (int c = 0; c < 3; ++c) {
            const narrow first{ c == 1 ? row.point.re + row.towards.re : row.point.re,
                                c == 2 ? row.point.im + row.towards.im : row.point.im };
            narrow cancelled = z[1];
            cancelled.subtract_product(
                entry(list_view::coupling),
                { z[0].re + middle.re - first.re, z[0].im + middle.im - first.im });
            const neighbourhood second = around(1, cancelled);
            towards[c] = second.towards;
#pragma GCC unroll 2
            for (int i = 0; i < 2; ++i) {
                narrow sum = entry(list_view::inverse + 4 * i) * first;
                sum.add_product(entry(list_view::inverse + 4 * i + 2), second.point);
                s[c][i] = nearest(sum);
            }
        }
#pragma GCC unroll 9
        for (int place = 0; place < neighbours; ++place) {
            const int c = place / 3, d = place % 3;
            const auto moved = [&](int i) {
                const narrow along =
                    d == 1 ? steps[i] : narrow{ -steps[i].im, steps[i].re };
                return clipped(
                    d ? level_rows::less(
                            s[c][i], -(d == 1 ? towards[c].re : towards[c].im), along)
                      : s[c][i]);
            };
            const narrow s0 = moved(0), s1 = moved(1);
            add(place, s0, s1, last.distance(s1, last.rest(s1), s0));
        }
    }

    //! For each bit of this stream, the nearest level that differs there from `best`.
    template <int Stream>
    void add_rivals(integers best, const level_rows& view)
    {
        best ^= best >> 1 & 0x7777; // from Gray codes to levels
        best ^= best >> 2 & 0x3333;
        const integers levels[2] = { best >> 8 * Stream & 15,
                                     best >> (8 * Stream + 4) & 15 };
        const auto number = [](integers x) { return __builtin_convertvector(x, single); };
        const single inverse = 1 / view.other_gain;
#pragma GCC unroll 8
        for (int bit = 0; bit < 2 * Bits; ++bit) {
            const single rival = number(across(levels[bit / Bits], bit % Bits));
            const narrow s = bit < Bits ? narrow{ rival, number(levels[1]) }
                                        : narrow{ number(levels[0]), rival };
            const narrow rest = view.rest(s), w = nearest(clipped(rest * inverse));
            add(neighbours + 2 * Bits * Stream + bit,
                Stream ? w : s,
                Stream ? s : w,
                view.distance(s, rest, w));
        }
    }

    void add(int place, const narrow& s0, const narrow& s1, single distance)
    {
        const integers levels =
            integers(s0.re + rounding + s0.im * 16 + s1.re * 256 + s1.im * 4096);
        d_labels[place] = levels ^ (levels >> 1 & 0x7777);
        d_distances[place] = distance;
        d_best = distance < d_least ? d_labels[place] : d_best;
        d_least = lesser(distance, d_least);
    }

    /*!
     * For each bit, how far the best is ahead of all that differ there. Above each
     * candidate's gap go the bits in which it agrees with the best. Masked to one of
     * those, a candidate that agrees is too large to be the least.
     */
    void find_gaps()
    {
        constexpr int gap_mask = (1 << gap_bits) - 1, infinite = 0x7F800000 >> dropped;
        integers least[4 * Bits];
        for (integers& each : least)
            each = integers{} + infinite;
        const integers opposite = ~d_best;
        for (int i = 0; i < size; ++i) {
            const unsigneds gap = unsigneds(d_distances[i] - d_least) >> dropped;
            const unsigneds agrees = unsigneds(d_labels[i] ^ opposite);
#pragma GCC unroll 16
            for (int bit = 0; bit < 4 * Bits; ++bit) {
                const int stream = bit / (2 * Bits);
                const integers key = integers(agrees >> 8 * stream << gap_bits | gap);
                least[bit] =
                    lesser(least[bit],
                           key & (gap_mask | 1 << (gap_bits + place(bit % (2 * Bits)))));
            }
        }
        __builtin_memcpy(d_gaps, least, sizeof least);
    }

    //! To the constellation. NaN becomes 0.
    narrow clipped(const narrow& s) const
    {
        return { lesser(larger(s.re, d_low), d_high),
                 lesser(larger(s.im, d_low), d_high) };
    }

    static single sign_of(single x)
    {
        return single((integers(x) & integers(-single{})) | integers(single{} + 1));
    }

    //! The nearest level whose Gray code differs in this bit.
    static integers across(integers level, int bit)
    {
        return bit ? ((level >> bit | 1) << bit) - (level >> bit & 1) : level ^ 1;
    }

    const single d_low, d_high;
    single d_distances[size], d_least = single{} + __builtin_inff();
    integers d_labels[size], d_best{}; //!< four bits for each of I and Q of each stream
    integers d_gaps[2][2 * Bits];
};

} // namespace gr::intforce::core::simd::INTFORCE_ISA
