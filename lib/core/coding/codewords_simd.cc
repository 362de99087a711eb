// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the rows of B y, and each interval's A and rule, into a codeword_span.
#include "detection/samples_simd.h"
#include "places_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! The class_step() set for each A modulo 2, by its two columns' classes; -1 if singular.
constexpr struct step_table {
    constexpr step_table()
    {
        for (float& entry : of)
            entry = -1;
        for (int steps = 0; steps < 1 << class_steps; ++steps) {
            int first = 1, second = 4;
            for (int step = class_steps - 1; step >= 0; --step)
                if (steps >> step & 1) {
                    first = class_step(step, first);
                    second = class_step(step, second);
                }
            of[first | second << 4] = steps;
        }
    }
    float of[256] = {};
} step_sets;

//! The receivers of one vector of intervals.
struct receiver_lanes {
    V get(int entry) const { return load<V>(first + entry * columns); }
    void put(int entry, V x) const { store(first + entry * columns, x); }

    //! Any block can feed the side streams, so values that a filter never writes become
    //! zero.
    V sane(int entry, float limit) const
    {
        const V x = magnitude(get(entry)) <= limit ? get(entry) : 0;
        put(entry, x);
        return x;
    }

    float* first;
    size_t columns;
};

V steps_for(receiver_lanes its)
{
    constexpr int place[8] = { 0, 1, 4, 5, 2, 3, 6, 7 };
    I columns{};
    for (int i = 0; i < 8; ++i)
        columns |= (__builtin_convertvector(its.get(i), I) & 1) << place[i];
    V steps;
    for (size_t l = 0; l < lanes; ++l)
        steps[l] = step_sets.of[columns[l]];
    return steps;
}

void find_reach(receiver_lanes its, int n, int row)
{
    const receiver_map map(n);
    V sums[2] = {}, size{};
    for (int j = 0; j < n; ++j) {
        const V re = its.sane(2 * (row * n + j), largest_entry);
        const V im = its.sane(2 * (row * n + j) + 1, largest_entry);
        sums[0] += re - im;
        sums[1] += re + im;
        size += magnitude(re) + magnitude(im);
    }
    for (int part = 0; part < 2; ++part) {
        its.put(map.least + 2 * row + part, (sums[part] - size) * 0.5f);
        its.put(map.greatest + 2 * row + part, (sums[part] + size) * 0.5f);
    }
}

//! The rule gives one of each row's two noises, and the coupling the other. Returns the
//! least lone weight.
V find_weights(receiver_lanes its, int n, bool conditional, V squared_step)
{
    const receiver_map map(n);
    V noise[most_rails / 2], least = V{} + __builtin_inff();
    for (int i = 0; i < n; ++i) {
        const V given = larger(its.sane(map.weight + i, largest_noise), V{} + 1e-20f);
        V inherited{};
        for (int j = 0; j < i; ++j) {
            const V re = its.sane(map.coupling_of(i, j), largest_coupling);
            const V im = its.sane(map.coupling_of(i, j) + 1, largest_coupling);
            inherited += (re * re + im * im) * noise[j];
        }
        noise[i] = conditional ? given : larger(given - inherited, 1e-5f * given);
        const V lone_weight = squared_step / (conditional ? given + inherited : given);
        its.put(map.weight + i, squared_step / noise[i]);
        its.put(map.lone_weight + i, lone_weight);
        least = lesser(least, lone_weight);
    }
    return least;
}

template <int N>
[[gnu::flatten]] receiver_summary
complete_of(int streams, size_t group, bool conditional, float step, float* receivers)
{
    const int n = N ? N : streams;
    receiver_summary all{ __builtin_inff(), true };
    for (size_t g = 0; g < group; g += lanes) {
        const receiver_lanes its{ receivers + g, group + spare_places };
        for (int i = 0; i < n; ++i)
            find_reach(its, n, i);
        const V steps = n == 2 ? steps_for(its) : V{};
        its.put(receiver_map(n).steps, steps);
        // An invalid A is an erasure.
        const V least =
            find_weights(its, n, conditional, steps < 0 ? 0 : V{} + step * step);
        I differs{};
        for (int entry = 0; entry < 2 * n * n; ++entry)
            differs |= its.get(entry) != receivers[entry * its.columns];
        for (size_t l = 0; l < lanes && g + l < group; ++l) {
            all.least_weight = lesser(all.least_weight, least[l]);
            all.same_A &= !differs[l];
        }
    }
    return all;
}

receiver_summary
complete_receivers(int n, size_t group, bool conditional, float step, float* receivers)
{
    return (n == 2 ? complete_of<2>
                   : complete_of<0>)(n, group, conditional, step, receivers);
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
        V z[2] = {};
        for (int i = 0; i < here.n(); ++i) {
            const float* const y = rows + 2 * here.at(zero_forces ? 1 - i : i);
            const V a = load<V>(y), b = load<V>(y + lanes),
                    gain = here.number(map.gain + i) * unit;
            V re = shuffle<every_other<0>>(a, b) * gain,
              im = shuffle<every_other<1>>(a, b) * gain;
            if (zero_forces && i == 1) {
                const V c_re = here.number(map.coupling),
                        c_im = here.number(map.coupling + 1);
                re += c_re * z[0] - c_im * z[1];
                im += c_re * z[1] + c_im * z[0];
            }
            z[0] = re;
            z[1] = im;
            for (int r = 2 * i; r < 2 * i + 2; ++r)
                store(rails + here.at(r),
                      z[r % 2] +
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
    static const codeword_kernels all{ complete_receivers, make_rails, misfit };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
