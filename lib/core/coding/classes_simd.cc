// SPDX-License-Identifier: GPL-3.0-or-later
// How near each place of a codeword is to each of two streams' 16 classes.
#include "places_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! Takes the metrics from the classes of A s to those of s, with each lane's own A.
template <int Step = 0>
void renumber(V* metrics, I steps)
{
    if constexpr (Step < class_steps) {
        const I wanted = I(vec<uint32_t, single_lanes>(steps) << (31 - Step));
#pragma GCC unroll 16
        for (int a = 0; a < class_count; ++a)
            if (const int b = class_step(Step, a); a < b)
                exchange(wanted < 0, metrics[a], metrics[b]);
        renumber<Step + 1>(metrics, steps);
    }
}

//! The rows' weights at these places, of which the lesser is at most `certain`.
struct row_weights {
    explicit row_weights(const places<2>& here)
        : first(here.number(here.map().weight)),
          second(here.number(here.map().weight + 1))
    {
        const V scale = lesser(here.trust(), certain / lesser(first, second));
        first *= scale;
        second *= scale;
    }

    V first, second;
};

/*!
 * With e = B y - z, the distance is w0 |e0|^2 + w1 |e1 - c e0|^2. For a given z0 the two
 * rails of z1 are independent. A is reduced, so the nearest z0 of each parity is nearly
 * always the best.
 */
template <bool Exact>
void search_classes(const places<2>& here, float* out)
{
    constexpr receiver_map map(2);
    const auto weights = row_weights(here);
    const V w0 = weights.first, w1 = weights.second;
    const V c_re = here.number(map.coupling), c_im = here.number(map.coupling + 1);
    const reach reach_re = here.reach_of(2, 0.5f), reach_im = here.reach_of(3, 0.5f);

    V metrics[class_count];
    const auto branch = [&](int bits, V e_re, V e_im, bool is_first) {
        const V so_far = w0 * (e_re * e_re + e_im * e_im);
        const parity_errors re(here.rail(2) - c_re * e_re + c_im * e_im, reach_re);
        const parity_errors im(here.rail(3) - c_re * e_im - c_im * e_re, reach_im);
#pragma GCC unroll 4
        for (int more = 0; more < 4; ++more) {
            const V a = re.of[more & 1], b = im.of[more >> 1];
            const V distance = (so_far + w1 * a * a) + w1 * b * b;
            V& metric = metrics[bits | more << 2];
            metric = is_first ? distance : lesser(metric, distance);
        }
    };
    if constexpr (Exact) {
        for (int re = 0; re <= here.span.top; ++re)
            for (int im = 0; im <= here.span.top; ++im)
                branch((re & 1) | (im & 1) << 1,
                       here.rail(0) - float(re),
                       here.rail(1) - float(im),
                       re < 2 && im < 2);
    } else {
        const parity_errors re(here.rail(0), here.reach_of(0, 0.5f));
        const parity_errors im(here.rail(1), here.reach_of(1, 0.5f));
#pragma GCC unroll 4
        for (int bits = 0; bits < 4; ++bits)
            branch(bits, re.of[bits & 1], im.of[bits >> 1], true);
    }
    renumber(metrics, I(here.number(map.steps)));
    for (int c = 0; c < class_count; ++c)
        store(out + here.at(c), metrics[c]);
}

/*!
 * In the top level each class has one vector s, so there is nothing to search for. But
 * for a constant, its distance is s^H G s - 2 Re(s^H b).
 */
void weigh_vectors(const places<2>& here, float* out)
{
    const row_weights w(here);
    struct column {
        narrow first, second;
    };
    const auto cancelled = [&](const narrow& first, narrow second) {
        second.subtract_product(here.pair(here.map().coupling), first);
        return column{ first, second };
    };
    const auto product = [&](const column& x, const column& y) {
        narrow sum = conj(x.first * w.first) * y.first;
        sum.add_product(conj(x.second * w.second), y.second);
        return sum;
    };
    const column z = cancelled(here.row(0), here.row(1));
    const column A[2] = { cancelled(here.pair(0), here.pair(4)),
                          cancelled(here.pair(2), here.pair(6)) };
    V alone[2][4]; // each stream's own terms
    for (int j = 0; j < 2; ++j) {
        const V gain = product(A[j], A[j]).re;
        const narrow b = product(A[j], z);
        alone[j][0] = V{};
        alone[j][1] = gain - 2 * b.re;
        alone[j][2] = gain - 2 * b.im;
        alone[j][3] = alone[j][1] + alone[j][2];
    }
    const narrow cross = product(A[0], A[1]);
#pragma GCC unroll 16
    for (int c = 0; c < class_count; ++c) {
        const int i0 = c & 1, q0 = c >> 1 & 1, i1 = c >> 2 & 1, q1 = c >> 3;
        const float re = i0 * i1 + q0 * q1, im = i0 * q1 - q0 * i1; // of conj(s0) s1
        store(out + here.at(c),
              alone[0][c & 3] + alone[1][c >> 2] + cross.re * (2 * re) -
                  cross.im * (2 * im));
    }
}

void class_metrics(const codeword_span& span, bool exact, float* metrics)
{
    if (span.top == 1)
        for_each_of<2>(span, [=](const auto& at) { weigh_vectors(at, metrics); });
    else if (exact)
        for_each_of<2>(span, [=](const auto& at) { search_classes<true>(at, metrics); });
    else
        for_each_of<2>(span, [=](const auto& at) { search_classes<false>(at, metrics); });
}

/*!
 * Folds one rail after another into each sum, as a Walsh transform does. Before and
 * after, even[k] and odd[k] hold the least metric on each side of sum k.
 */
template <int Rails>
void rate(const float* const* metrics, const size_t* starts, size_t count, float* costs)
{
    constexpr int classes = 1 << Rails;
    V totals[classes] = {};
    for (size_t i = 0; i < count * (spare_places / single_lanes); ++i) {
        const size_t p =
            starts[i * single_lanes / spare_places] + i * single_lanes % spare_places;
        V even[classes], odd[classes];
        for (int c = 0; c < classes; ++c) {
            even[c] = load<V>(metrics[c] + p);
            odd[c] = V{} + __builtin_inff();
        }
#pragma GCC unroll 4
        for (int bit = 1; bit < classes; bit *= 2)
#pragma GCC unroll 16
            for (int a = 0; a < classes; ++a)
                if (const int b = a | bit; a < b) {
                    const V even_a = even[a], odd_a = odd[a], even_b = even[b];
                    const bool no_odd = a % bit == 0; // the sum is empty so far
                    even[a] = lesser(even_a, even_b);
                    odd[a] = no_odd ? odd_a : lesser(odd_a, odd[b]);
                    even[b] = no_odd ? even_a : lesser(even_a, odd[b]);
                    odd[b] = no_odd ? even_b : lesser(odd_a, even_b);
                }
        // (1 + |L| / 4)^-4 follows exp(-|L|), but still ranks sums that are all sure.
        for (int sum = 1; sum < classes; ++sum) {
            const V root = 4 / (4 + clamp(magnitude(odd[sum] - even[sum]), 0, 1000));
            totals[sum] += (root * root) * (root * root);
        }
    }
    for (int sum = 1; sum < classes; ++sum)
        costs[sum] += sum_of_lanes(totals[sum]);
}

void rate_sums(const float* const* metrics,
               int rails,
               const size_t* starts,
               size_t count,
               float* costs)
{
    (rails == 4   ? rate<4>
     : rails == 3 ? rate<3>
                  : rate<2>)(metrics, starts, count, costs);
}

template <int Pairs>
struct contrast_of {
    static void
    run(size_t, float* const* even, const float* const* odd, size_t count, float* soft)
    {
        const float *from_even[Pairs], *from_odd[Pairs]; // which no store can alias
        for (int k = 0; k < Pairs; ++k)
            from_even[k] = even[k], from_odd[k] = odd[k];
        for (size_t p = 0; p < count; p += single_lanes) {
            V least_even = load<V>(from_even[0] + p),
              least_odd = load<V>(from_odd[0] + p);
            for (int k = 1; k < Pairs; ++k) {
                least_even = lesser(least_even, load<V>(from_even[k] + p));
                least_odd = lesser(least_odd, load<V>(from_odd[k] + p));
            }
            const V ratio = least_odd - least_even;
            store(soft + p, ratio == ratio ? clamp(ratio, -4 * certain, 4 * certain) : 0);
        }
    }
};

void contrast(
    float* const* even, const float* const* odd, int pairs, size_t count, float* soft)
{
    widest<class_count / 2, contrast_of>(pairs, even, odd, count, soft);
}

} // namespace

template <>
const class_kernels& table()
{
    static const class_kernels all{ class_metrics, rate_sums, contrast };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
