// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops from rows of B y to the soft values of sums of rails, modulo 2.
//
// A vector holds neighbouring places of a codeword. They may lie in different intervals,
// so each lane has a receiver of its own.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

//! The kernels read and write whole vectors, so every array has this many spare entries.
constexpr size_t spare_places = 16;

//! Room for a number of each interval in a group, and for the vectors that reach past it.
[[gnu::always_inline]] constexpr size_t receiver_columns(size_t group)
{
    return group + 2 * spare_places;
}

/*!
 * At this SNR between neighbouring points, one bit in two million is wrong. Greater
 * weights would only crowd the others out of the decoder's range.
 */
constexpr float certain = 50;

//! The numbers of an interval's receiver. A complex number takes two.
struct receiver_map {
    [[gnu::always_inline]] constexpr explicit receiver_map(int n)
        : coupling(2 * n * n),
          weight(coupling + n * (n - 1)),
          lone_weight(weight + n),
          steps(lone_weight + n),
          terms(steps + 1),
          gain(terms + 1),
          least(gain + n),
          greatest(least + 2 * n),
          total(greatest + 2 * n)
    {
    }

    //! The share of row j's own error in that of a later row i.
    [[gnu::always_inline]] constexpr int coupling_of(int i, int j) const
    {
        return coupling + i * (i - 1) + 2 * j;
    }

    int A = 0;
    int coupling;
    int weight;      //!< 1 / the noise of each row, once the rows before it are known
    int lone_weight; //!< the same without them
    //! For two streams, two integers' bits. The first is the set of class_step() whose
    //! product is A. In the second, bit k of byte r says whether rail r ^ k of A s is a
    //! term of rail r of s.
    int steps, terms;
    int gain; //!< what takes each row of B y to the units of the constellation's points
    int least, greatest; //!< of each rail of A s, if those of s are 0 or 1
    int total;
};

//! The places of a codeword over which each interval keeps one receiver.
struct codeword_span {
    int n;
    size_t begin, end;
    size_t group;  //!< place p lies in interval p % group
    size_t stride; //!< from one rail, or one class, to the next

    //! Estimates of A s by rail, where the rails of s run from 0 to `top`.
    const float* rails;
    float top;

    //! The weights at place p count `trust[p] * gain` times.
    const float* trust;
    float gain;

    //! For each entry of the map, its value in each interval, repeated past the group.
    const float* receivers;
};

//! Two streams have four rails, whose bits make a class: I and Q of stream 0 are lowest.
constexpr int class_count = 16;
constexpr int class_steps = 7;

/*!
 * Every invertible 2 by 2 matrix over Z[i]/2 is a product P L D U, and so a product of
 * some of these seven, in this order. Each is its own inverse.
 */
template <class Bits>
[[gnu::always_inline]] constexpr Bits class_step(int step, Bits bits)
{
    const Bits first = bits & 3, second = bits >> 2;
    const Bits i_first = first >> 1 | (first & 1) << 1; // i exchanges I and Q
    const Bits i_second = second >> 1 | (second & 1) << 1;
    const Bits results[class_steps] = { second | first << 2,   bits ^ first << 2,
                                        bits ^ i_first << 2,   i_first | second << 2,
                                        first | i_second << 2, bits ^ second,
                                        bits ^ i_second };
    return results[step];
}

//! The items of the A and rule streams for a codeword's intervals.
struct filter_items {
    int n;
    size_t group;
    const float *A, *rules;
    size_t rule_step;

    //! For each interval, and again up to receiver_columns(): its item, and whether its
    //! two streams have changed antennas.
    const uint32_t* sources;
    const int32_t* swapped;

    bool exact;       //!< from `ml`
    bool conditional; //!< a row's noise is what is left once those before are known
    bool plain;       //!< rows follow their streams, so that A stays the identity
    bool unbiased;
    float step; //!< the constellation's
};

//! What the receivers of a codeword's intervals have in common.
struct receiver_summary {
    float least_weight; //!< of the lone weights
    bool same_A;
};

//! The steps from what a filter gave to a codeword_span.
struct codeword_kernels {
    receiver_summary (*make_receivers)(const filter_items& items, float* receivers);

    /*!
     * Writes the rails from the rows of B y, which lie `stride` complex numbers apart. If
     * it `zero_forces`, the two rows change places, and the second gains its coupling
     * times the first.
     */
    void (*make_rails)(const codeword_span& span,
                       const float* rows,
                       bool zero_forces,
                       float step,
                       float* rails);

    //! The weighted squared distance from the nearest integers, summed over the rows.
    void (*misfit)(const codeword_span& span, float* misfits);
};

//! Soft values are max-log ratios of even to odd. A row counts only the integers that it
//! can reach, which gives the ordinary demapper when A = I.
struct parity_kernels {
    //! out = (rails - A bits) / 2, with a row of `bits` for each rail of s.
    void (*subtract_level)(const codeword_span& span, const uint8_t* bits, float* out);

    /*!
     * The soft values of one rail of A s, for a common A. Its weights are less by
     * `shrinkage`. Unless `errors` is null, it holds the errors of the rows before, which
     * are cancelled. This rail's error then joins them if its bit is 0, and goes to
     * `odd_errors` if it is 1.
     */
    void (*rail_parity)(const codeword_span& span,
                        int rail,
                        float shrinkage,
                        float* errors,
                        float* odd_errors,
                        float* soft);

    //! For two streams, a byte at each place for each rail of A s by itself: the rounded
    //! size of its soft value, and then the sign in the lowest bit.
    void (*slice_rails)(const codeword_span& span, float* quads);

    //! Solves those modulo 2 for each rail of s, as a quick decoder takes it.
    void (*solve_rails)(const codeword_span& span, const float* quads, int8_t* levels);

    //! Where the bit is 1, each odd array's value replaces the even one's.
    void (*select)(float* const* even,
                   const float* const* odd,
                   int pairs,
                   size_t places,
                   const uint8_t* bits);
};

struct class_kernels {
    /*!
     * For two streams, the least distance in each class of s, but for a constant. If
     * `exact`, A must be a permutation, and every point of the first row is tried.
     */
    void (*class_metrics)(const codeword_span& span, bool exact, float* metrics);

    /*!
     * Adds to costs[sum] about the doubt left in each sum of `rails` rails, over
     * spare_places places from each of `starts`. `metrics` has 2^rails classes.
     */
    void (*rate_sums)(const float* const* metrics,
                      int rails,
                      const size_t* starts,
                      size_t count,
                      float* costs);

    //! The least of the odd classes' metrics, less the least of the even ones'. There are
    //! 1, 2, 4 or 8 `pairs`.
    void (*contrast)(float* const* even,
                     const float* const* odd,
                     int pairs,
                     size_t places,
                     float* soft);
};

} // namespace gr::intforce::core::simd
