// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the rows of B y, and each interval's A and rule, into a codeword_span.
#include "detection/samples_simd.h"
#include "places_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! What receiver_map says of each A modulo 2, by its two columns' classes. The steps of a
//! singular one are -1.
constexpr struct inverse_table {
    constexpr inverse_table()
    {
        for (auto& entry : of)
            entry[0] = -1;
        for (int steps = 0; steps < 1 << class_steps; ++steps) {
            int first = 1, second = 4, rails[4] = { 1, 2, 4, 8 };
            for (int step = class_steps - 1; step >= 0; --step)
                if (steps >> step & 1) {
                    first = class_step(step, first);
                    second = class_step(step, second);
                }
            int terms = 0;
            for (int j = 0; j < 4; ++j) {
                for (int step = 0; step < class_steps; ++step)
                    rails[j] = steps >> step & 1 ? class_step(step, rails[j]) : rails[j];
                for (int r = 0; r < 4; ++r)
                    terms |= (rails[j] >> r & 1) << (8 * r + (r ^ j));
            }
            of[first | second << 4][0] = steps;
            of[first | second << 4][1] = terms;
        }
    }
    int32_t of[256][2] = {};
} inverses;

//! The receivers of one vector of intervals. N fixes the number of streams, unless it is
//! 0.
template <int N>
struct lane_receivers {
    static constexpr int most = N ? N : most_rails / 2;

    lane_receivers(const filter_items& in, size_t first) : d_n(in.n)
    {
        const uint32_t* const items = in.sources + first;
        // Any block can feed the side streams, so what a filter never writes becomes
        // zero.
        const auto read = [&](const float* from, size_t step, float limit) {
            const narrow z =
                in.group == 1
                    ? narrow{ from[0] - V{}, from[1] - V{} }
                    : gather_pairs([=](int l) { return from + items[l] * step; });
            return narrow{ magnitude(z.re) <= limit ? z.re : 0,
                           magnitude(z.im) <= limit ? z.im : 0 };
        };
        for (int i = 0; i < n(); ++i) {
            noise[i] = read(in.rules + 1 + i, in.rule_step, largest_noise).re;
            gain[i] = in.unbiased ? 1 / larger(1 - noise[i], V{} + 1e-6f) : V{} + 1;
            for (int j = 0; j < n(); ++j) {
                const int at = 2 * (i * n() + j);
                A[i][j] = read(in.A + at, 2 * n() * n(), largest_entry);
                coupling[i][j] =
                    j < i || in.exact
                        ? read(in.rules + 1 + n() + at, in.rule_step, largest_coupling)
                        : narrow{};
            }
        }
        if (in.exact)
            rewrite_ml();
        if constexpr (N == 2)
            swap_streams(load<I>(in.swapped + first) != 0, in.plain);
    }

    int n() const { return N ? N : d_n; }

    //! From B y = R A x + white noise, with R in `coupling`, to the other methods' form.
    void rewrite_ml()
    {
        if constexpr (N == 2) { // zero forcing, from the last row up
            for (int i = 0; i < 2; ++i) {
                exchange(~I{}, A[0][i], A[1][i]);
                gain[i] = 1 / larger(coupling[1 - i][1 - i].re, V{} + 1e-3f);
                noise[i] = gain[i] * gain[i];
            }
            coupling[1][0] = -coupling[0][1] * gain[1];
            return;
        }
        const lane_receivers given = *this;
        for (int i = 0; i < n(); ++i) {
            noise[i] = V{} + 1;
            for (int j = 0; j < n(); ++j) {
                A[i][j] = coupling[i][j] = narrow{};
                for (int k = 0; k < n(); ++k)
                    A[i][j].add_product(given.coupling[i][k], given.A[k][j]);
            }
        }
    }

    void swap_streams(I where, bool with_rows)
    {
        for (int i = 0; i < 2; ++i)
            exchange(where, A[i][0], A[i][1]);
        if (!with_rows)
            return;
        for (int j = 0; j < 2; ++j)
            exchange(where, A[0][j], A[1][j]);
        exchange(where, noise[0], noise[1]);
        exchange(where, gain[0], gain[1]);
    }

    //! The entry of `inverses` for two streams' A, as the bits of two floats.
    narrow inverse() const
    {
        I columns{};
        for (int i = 0; i < 2; ++i)
            for (int j = 0; j < 2; ++j)
                columns |= ((__builtin_convertvector(A[i][j].re, I) & 1) |
                            (__builtin_convertvector(A[i][j].im, I) & 1) << 1)
                           << (2 * i + 4 * j);
        return gather_pairs([&](int l) { return inverses.of[columns[l]]; });
    }

    narrow A[most][most], coupling[most][most];
    V noise[most], gain[most];
    int d_n;
};

template <int N>
[[gnu::flatten]] receiver_summary make_receivers_of(const filter_items& in,
                                                    float* receivers)
{
    const int n = N ? N : in.n;
    const receiver_map map(n);
    const size_t columns = receiver_columns(in.group);
    // No vector reaches past a group that is a whole number of them.
    const size_t reached = in.group + (in.group % single_lanes ? single_lanes - 1 : 0);
    V least = V{} + __builtin_inff();
    I differs{};
    for (size_t g = 0; g < reached; g += single_lanes) {
        const auto put = [=](int entry, V x) {
            __builtin_memcpy(receivers + entry * columns + g, &x, sizeof(x));
        };
        lane_receivers<N> its(in, g);
        V squared_step = V{} + in.step * in.step;
        if constexpr (N == 2) {
            const narrow inverse = its.inverse();
            put(map.steps, inverse.re);
            put(map.terms, inverse.im);
            squared_step = I(inverse.re) < 0 ? 0 : squared_step; // an erasure
        }
        for (int i = 0; i < n; ++i) {
            V sums[2] = {}, size{}, inherited{};
            for (int j = 0; j < n; ++j) {
                const narrow a = its.A[i][j];
                const int at = map.A + 2 * (i * n + j);
                put(at, a.re);
                put(at + 1, a.im);
                differs |= (a.re != receivers[at * columns]) |
                           (a.im != receivers[(at + 1) * columns]);
                sums[0] += a.re - a.im;
                sums[1] += a.re + a.im;
                size += magnitude(a.re) + magnitude(a.im);
            }
            for (int part = 0; part < 2; ++part) {
                put(map.least + 2 * i + part, (sums[part] - size) * 0.5f);
                put(map.greatest + 2 * i + part, (sums[part] + size) * 0.5f);
            }
            // The rule gives one of the row's two noises, and the coupling the other.
            for (int j = 0; j < i; ++j) {
                put(map.coupling_of(i, j), its.coupling[i][j].re);
                put(map.coupling_of(i, j) + 1, its.coupling[i][j].im);
                inherited += abs2(its.coupling[i][j]) * its.noise[j];
            }
            const V given = larger(its.noise[i], V{} + 1e-20f);
            its.noise[i] =
                in.conditional ? given : larger(given - inherited, 1e-5f * given);
            const V lone_weight =
                squared_step / (in.conditional ? given + inherited : given);
            put(map.weight + i, squared_step / its.noise[i]);
            put(map.lone_weight + i, lone_weight);
            put(map.gain + i, its.gain[i]);
            least = lesser(least, lone_weight);
        }
    }
    return { -largest_lane(-least), bits_of(differs) == 0 };
}

receiver_summary make_receivers(const filter_items& in, float* receivers)
{
    return (in.n == 2 ? make_receivers_of<2> : make_receivers_of<0>)(in, receivers);
}

void make_rails(const codeword_span& span,
                const float* rows,
                bool zero_forces,
                float step,
                float* rails)
{
    const float unit = 1 / step, centre = span.top / 2;
    for_each_vector(span, [=](const auto& here) {
        const receiver_map map = here.map();
        narrow before{};
        for (int i = 0; i < here.n(); ++i) {
            narrow z = read_samples(rows + 2 * here.at(zero_forces ? 1 - i : i)) *
                       (here.number(map.gain + i) * unit);
            if (zero_forces && i == 1)
                z.add_product(here.pair(map.coupling), before);
            before = z;
            for (int r = 2 * i; r < 2 * i + 2; ++r)
                store(rails + here.at(r),
                      (r % 2 ? z.im : z.re) +
                          (here.number(map.least + r) + here.number(map.greatest + r)) *
                              centre);
        }
    });
}

void misfit(const codeword_span& span, float* misfits)
{
    for_each_vector(span, [=](const auto& here) {
        V sum{};
        for (int r = 0; r < 2 * here.n(); ++r) {
            const auto [low, high] = here.reach_of(r, 0);
            const V x = here.rail(r),
                    error = x - ((lesser(larger(x, low), high) + rounding) - rounding);
            sum += error * error * here.number(here.map().lone_weight + r / 2);
        }
        store(misfits + here.first, sum);
    });
}

} // namespace

template <>
const codeword_kernels& table()
{
    static const codeword_kernels all{ make_receivers, make_rails, misfit };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
