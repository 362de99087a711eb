// SPDX-License-Identifier: GPL-3.0-or-later
#include "places_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

I widen(const uint8_t* bits)
{
    I wide;
    for (size_t l = 0; l < lanes; ++l)
        wide[l] = bits[l];
    return wide;
}

//! A value less the nearest even integer in reach, and less the nearest odd one. The
//! ends of the reach must have been moved inwards by a half.
struct parity_errors {
    parity_errors(V x, reach range)
    {
        const V inside = lesser(larger(x, range.low), range.high);
        const V even = (inside + 2 * rounding) - 2 * rounding;
        const V towards_odd = V((I(inside - even) & INT32_MIN) | I(V{} + 1));
        of[0] = x - even;
        of[1] = of[0] - towards_odd;
    }

    //! The soft value, at a weight of 1.
    V ratio() const { return (of[1] - of[0]) * (of[1] + of[0]); }

    V of[2];
};

void subtract_level(const codeword_span& span, const uint8_t* bits, float* out)
{
    for_each_vector(span, [=](const auto& here) {
        const int n = here.n();
        V known[most_rails];
        for (int r = 0; r < 2 * n; ++r)
            known[r] = __builtin_convertvector(widen(bits + here.at(r)), V);
        for (int i = 0; i < n; ++i) {
            V re = here.rail(2 * i), im = here.rail(2 * i + 1);
            for (int j = 0; j < n; ++j) {
                const V a = here.number(2 * (i * n + j));
                const V b = here.number(2 * (i * n + j) + 1);
                re -= a * known[2 * j] - b * known[2 * j + 1];
                im -= b * known[2 * j] + a * known[2 * j + 1];
            }
            store(out + here.at(2 * i), re * 0.5f);
            store(out + here.at(2 * i + 1), im * 0.5f);
        }
    });
}

void rail_parity(const codeword_span& span,
                 int rail,
                 float shrinkage,
                 float* errors,
                 float* odd_errors,
                 float* soft)
{
    const int row = rail / 2, part = rail % 2;
    const float sign = part ? 1 : -1; // of c_im in Re(c e) and in Im(c e)
    const reach range =
        places<0>{ span, span.begin, 0 }.reach_of(rail, 0.5f); // A is common
    const int weights = receiver_map(span.n).weight + row;
    const auto write_soft = [=](const places<0>& here, V x) {
        const parity_errors left(x, range);
        const V weight =
            clamp((here.number(weights) - shrinkage) * here.trust(), 0, certain);
        store(soft + here.first, left.ratio() * weight);
        return left;
    };
    if (!errors)
        return for_each_of<0>(
            span, [=](const auto& here) { write_soft(here, here.rail(rail)); });
    for_each_of<0>(span, [=](const auto& here) {
        V x = here.rail(rail);
        for (int j = 0; j < row; ++j) {
            const int c = here.map().coupling_of(row, j);
            x -= here.number(c) * load<V>(errors + here.at(2 * j + part)) +
                 here.number(c + 1) * load<V>(errors + here.at(2 * j + 1 - part)) * sign;
        }
        const parity_errors left = write_soft(here, x);
        store(errors + here.at(rail), left.of[0]);
        store(odd_errors + here.first, left.of[1]);
    });
}

//! Takes the metrics from the classes of A s to those of s, with each lane's own A.
template <int Step = 0>
void renumber(V* metrics, I steps)
{
    if constexpr (Step < class_steps) {
        const I wanted = I(vec<uint32_t, lanes>(steps) << (31 - Step));
#pragma GCC unroll 16
        for (int a = 0; a < class_count; ++a)
            if (const int b = class_step(Step, a); a < b) {
                const V first = metrics[a], second = metrics[b];
                metrics[a] = wanted < 0 ? second : first;
                metrics[b] = wanted < 0 ? first : second;
            }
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
    renumber(metrics, __builtin_convertvector(here.number(map.steps), I));
    for (int c = 0; c < class_count; ++c)
        store(out + here.at(c), metrics[c]);
}

/*!
 * In the top level each class has one vector s, so there is nothing to search for. But
 * for a constant, its distance is s^H G s - 2 Re(s^H b).
 */
void weigh_vectors(const places<2>& here, float* out)
{
    struct number {
        V re, im;
    };
    const row_weights w(here);
    const auto entry = [&](int i) {
        return number{ here.number(i), here.number(i + 1) };
    };
    struct column {
        number first, second;
    };
    const auto cancelled = [&](const number& first, const number& second) {
        const number c = entry(here.map().coupling);
        return column{ first,
                       { second.re - c.re * first.re + c.im * first.im,
                         second.im - c.re * first.im - c.im * first.re } };
    };
    const auto product = [&](const column& x, const column& y) {
        const number a{ x.first.re * w.first, x.first.im * w.first }, &b = y.first;
        const number c{ x.second.re * w.second, x.second.im * w.second }, &d = y.second;
        return number{ a.re * b.re + a.im * b.im + c.re * d.re + c.im * d.im,
                       a.re * b.im - a.im * b.re + c.re * d.im - c.im * d.re };
    };
    const column z =
        cancelled({ here.rail(0), here.rail(1) }, { here.rail(2), here.rail(3) });
    const column A[2] = { cancelled(entry(0), entry(4)), cancelled(entry(2), entry(6)) };
    V alone[2][4]; // each stream's own terms
    for (int j = 0; j < 2; ++j) {
        const V gain = product(A[j], A[j]).re;
        const number b = product(A[j], z);
        alone[j][0] = V{};
        alone[j][1] = gain - 2 * b.re;
        alone[j][2] = gain - 2 * b.im;
        alone[j][3] = alone[j][1] + alone[j][2];
    }
    const number cross = product(A[0], A[1]);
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

//! The soft value of a sum modulo 2 has the product of its terms' signs, and their least
//! size.
struct soft_sum {
    void add(V term, I where)
    {
        const V x = where < 0 ? term : size;
        size = lesser(magnitude(x), size);
        signs ^= I(x);
    }
    V value() const { return V(I(size) | (signs & INT32_MIN)); }

    V size;
    I signs{};
};

void slice_rails(const codeword_span& span, float* soft)
{
    for_each_of<2>(span, [=](const auto& here) {
        V z[4];
        for (int r = 0; r < 4; ++r) {
            const parity_errors left(here.rail(r), here.reach_of(r, 0.5f));
            const V weight = here.number(here.map().lone_weight + r / 2) * here.trust();
            z[r] = left.ratio() * weight;
        }
        I A[8]; // modulo 2, in the sign bit
        for (int p = 0; p < 8; ++p)
            A[p] = I(vec<uint32_t, lanes>(here.number(p) + rounding) << 31);

        // The inverse is the adjugate times the determinant, which is 1 or i.
        const I is_i = (A[0] & A[7]) ^ (A[1] & A[6]) ^ (A[2] & A[5]) ^ (A[3] & A[4]);
        const I* const adjugate[2][2] = { { A + 6, A + 2 }, { A + 4, A } };
        const V cap = here.number(here.map().steps) < 0 ? V{} : V{} + certain;
        for (int i = 0; i < 2; ++i) {
            soft_sum s[2] = { { cap }, { cap } };
            for (int r = 0; r < 4; ++r)
                for (int part = 0; part < 2; ++part)
                    s[part].add(z[r], adjugate[i][r / 2][r % 2 ^ part]);
            for (int part = 0; part < 2; ++part)
                store(soft + here.at(2 * i + part),
                      is_i < 0 ? s[1 - part].value() : s[part].value());
        }
    });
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
    for (size_t i = 0; i < count * (spare_places / lanes); ++i) {
        const size_t p = starts[i * lanes / spare_places] + i * lanes % spare_places;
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
        for (size_t p = 0; p < count; p += lanes) {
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

template <int Pairs>
struct select_of {
    static void run(size_t,
                    float* const* even,
                    const float* const* odd,
                    size_t count,
                    const uint8_t* bits)
    {
        float* to[Pairs];
        const float* from[Pairs];
        for (int k = 0; k < Pairs; ++k)
            to[k] = even[k], from[k] = odd[k];
        for (size_t p = 0; p < count; p += lanes) {
            const I is_odd = widen(bits + p) != 0;
            for (int k = 0; k < Pairs; ++k) {
                const V a = load<V>(to[k] + p), b = load<V>(from[k] + p);
                store(to[k] + p, is_odd ? b : a);
            }
        }
    }
};

void select(float* const* even,
            const float* const* odd,
            int pairs,
            size_t count,
            const uint8_t* bits)
{
    widest<class_count / 2, select_of>(pairs, even, odd, count, bits);
}

} // namespace

template <>
const parity_kernels& table()
{
    static const parity_kernels all{ subtract_level, rail_parity, class_metrics,
                                     slice_rails,    rate_sums,   contrast,
                                     select };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
