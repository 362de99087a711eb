// SPDX-License-Identifier: GPL-3.0-or-later
#include "received_codeword.h"

#include "detection/rows.h"
#include "detection/runs.h"

#include <Eigen/Core>

namespace gr::intforce::core {
namespace {

//! The class_step() set for each A modulo 2, by its two columns' classes; -1 if singular.
constexpr auto steps_of = [] {
    std::array<int8_t, 256> table{};
    for (int8_t& entry : table)
        entry = -1;
    for (int steps = 0; steps < 1 << simd::class_steps; ++steps) {
        int first = 1, second = 4;
        for (int step = simd::class_steps - 1; step >= 0; --step)
            if (steps >> step & 1) {
                first = simd::class_step(step, first);
                second = simd::class_step(step, second);
            }
        table[first | second << 4] = steps;
    }
    return table;
}();

int steps_for(const float* A)
{
    constexpr int place[8] = { 0, 1, 4, 5, 2, 3, 6, 7 };
    int columns = 0;
    for (int i = 0; i < 8; ++i)
        columns |= (int32_t(A[i]) & 1) << place[i];
    return steps_of[columns];
}

//! One interval's receiver, with noise in the units of the constellation's points.
template <int Capacity>
struct receiver {
    cf A[Capacity * Capacity], coupling[Capacity * Capacity];
    float noise[Capacity], lone_noise[Capacity], gain[Capacity];
};

//! The rule gives one of each row's two noises, and the coupling the other.
template <class Receiver, class Size>
void complete_noise(Receiver& to, Size n, slicer_kind kind)
{
    const bool conditional = kind == slicer_kind::successive || kind == slicer_kind::ml;
    for (int i = 0; i < n; ++i) {
        const float given = std::max(to.noise[i], 1e-20f);
        float inherited = 0;
        for (int j = 0; j < i; ++j)
            inherited += std::norm(to.coupling[i * n + j]) * to.noise[j];
        to.noise[i] = conditional ? given : std::max(given - inherited, 1e-5f * given);
        to.lone_noise[i] = conditional ? given + inherited : given;
    }
}

//! From B y = R A x + white noise; see received_codeword.
template <class Receiver, class Size>
void rewrite_ml(Receiver& to, Size n)
{
    cf* const R = to.coupling;
    if (n == 2) {
        for (int i = 0; i < 2; ++i) {
            std::swap(to.A[i], to.A[2 + i]);
            to.gain[i] = 1 / std::max(R[3 - 3 * i].real(), 1e-3f);
            to.noise[i] = to.gain[i] * to.gain[i];
        }
        to.coupling[2] = -R[1] * to.gain[1];
        return;
    }
    cf product[max_entries];
    for (int i = 0; i < n * n; ++i)
        for (int k = 0; k < n; ++k)
            product[i] += R[i - i % n + k] * to.A[k * n + i % n];
    std::copy_n(product, n * n, to.A);
    std::fill_n(to.coupling, n * n, 0);
    std::fill_n(to.noise, int(n), 1);
}

} // namespace

received_codeword::received_codeword(int n,
                                     qam constellation,
                                     size_t group,
                                     size_t symbols)
    : d_n(n),
      d_constellation(constellation),
      d_group(group),
      d_length(group * symbols),
      d_stride(((d_length + 2 * simd::spare_places - 1) / 16 | 1) *
               16), // across the cache
      d_rails(2 * n * d_stride),
      d_next_rails(d_rails.size()),
      d_trust(d_stride, 1),
      d_receivers(receivers_size())
{
    d_ends.reserve(1);
}

float received_codeword::shrinkage() const
{
    return d_kind == slicer_kind::bounded ? 0 : std::norm(d_constellation.step);
}

void received_codeword::load(size_t interval,
                             size_t first,
                             size_t count,
                             const cf* A,
                             const float* rule,
                             const cf* const* rows)
{
    if (d_ends.empty()) {
        d_level = 0;
        d_same_A = true;
        d_least_weight = INFINITY;
        copy_sane(floats(A), 2 * d_n * d_n, largest_entry, floats(d_first_A));
    }
    if (d_ends.empty() || d_ends.back() != first + count) {
        d_ends.push_back(first + count);
        d_receivers.resize(
            std::max(d_receivers.size(), d_ends.size() * receivers_size()));
    }
    with_size(
        d_n, d_n, [&](auto n, auto) { load(n, interval, first, count, A, rule, rows); });
}

template <class Size>
void received_codeword::load(Size n,
                             size_t interval,
                             size_t first,
                             size_t count,
                             const cf* A,
                             const float* rule,
                             const cf* const* rows)
{
    uninitialized<receiver<capacity_of<Size>>> room;
    auto& its = room.value;
    d_kind = slicer_numbered(rule[0]);
    copy_sane(floats(A), 2 * n * n, largest_entry, floats(its.A));
    copy_sane(rule + 1, n, largest_noise, its.noise);
    copy_sane(rule + 1 + n, 2 * n * n, largest_coupling, floats(its.coupling));
    d_same_A = d_same_A && std::equal(its.A, its.A + n * n, d_first_A);
    for (int i = 0; i < n; ++i)
        its.gain[i] =
            d_kind == slicer_kind::unbiased ? 1 / std::max(1 - its.noise[i], 1e-6f) : 1;
    if (is_exact())
        rewrite_ml(its, n);
    complete_noise(its, n, d_kind);

    const simd::receiver_map map(n);
    const size_t group = d_group, stride = d_stride, columns = group + simd::spare_places;
    float* const numbers =
        &d_receivers[(d_ends.size() - 1) * receivers_size() + interval];
    const auto put = [&](int entry, cf z) {
        numbers[entry * columns] = z.real();
        numbers[(entry + 1) * columns] = z.imag();
    };
    const int steps = n == 2 ? steps_for(floats(its.A)) : 0;
    numbers[map.steps * columns] = steps;
    const float step = d_constellation.step, centre = d_constellation.centre;
    const float squared_step = steps < 0 ? 0 : step * step; // an invalid A is an erasure
    const bool zero_forces = is_exact() && n == 2;
    for (int i = 0; i < n; ++i) {
        cf offset = 0;
        for (int j = 0; j < n; ++j) {
            put(map.A + 2 * (i * n + j), its.A[i * n + j]);
            offset += its.A[i * n + j];
        }
        offset *= cf(centre, centre);
        for (int j = 0; j < i; ++j)
            put(map.coupling_of(i, j), its.coupling[i * n + j]);
        const float lone_weight = squared_step / its.lone_noise[i];
        numbers[(map.weight + i) * columns] = squared_step / its.noise[i];
        numbers[(map.lone_weight + i) * columns] = lone_weight;
        d_least_weight = std::min(d_least_weight, lone_weight);

        float* __restrict re = &d_rails[2 * i * stride + first * group + interval];
        float* __restrict im = re + stride;
        const auto place = [&](size_t spacing, auto estimate) {
            for (size_t t = 0; t < count; ++t) {
                const cf z = estimate(t) + offset;
                re[t * spacing] = z.real();
                im[t * spacing] = z.imag();
            }
        };
        const float gain = its.gain[i] / step;
        const cf* const row = rows[zero_forces ? 1 - i : i];
        const auto scaled = [=](size_t t) { return row[t] * gain; };
        if (zero_forces && i == 1)
            place(group, [&, back = its.coupling[n] * (its.gain[0] / step)](size_t t) {
                return scaled(t) + back * rows[1][t];
            });
        else if (group == 1)
            place(1, scaled); // a constant spacing is vectorised
        else
            place(group, scaled);
    }
}

void received_codeword::complete()
{
    const size_t group = d_group, columns = group + simd::spare_places;
    for (size_t at = 0; at < d_ends.size() * receivers_size(); at += columns) {
        float* const numbers = &d_receivers[at];
        if (group == 1)
            std::fill_n(numbers + 1, simd::spare_places, float(numbers[0]));
        else if (group >= simd::spare_places)
            std::memcpy(numbers + group, numbers, simd::spare_places * sizeof(float));
        else
            for (size_t i = 0; i < simd::spare_places; ++i)
                numbers[group + i] = numbers[i];
    }
    if (group > 1 && (d_n == 2 || !is_exact()))
        weigh_symbols();
    else if (group > 1)
        std::fill(d_trust.begin(), d_trust.end(), 1.0f);
}

/*!
 * Interference that lasts a symbol or two hits all the intervals at once. A symbol whose
 * rows lie further from the integers than their noise explains gets that much less
 * weight.
 */
void received_codeword::weigh_symbols()
{
    float* const misfits = d_next_rails.data();
    for_each_span([&](const auto& span) { parity_kernels().misfit(span, misfits); });
    const float rows = d_n * d_group;
    const float limit = rows + 4 * std::sqrt(rows); // the mean and four deviations
    float least = 1;
    for (size_t p = 0; p < d_length; p += d_group) {
        const float misfit = Eigen::Map<Eigen::VectorXf>(misfits + p, d_group).sum();
        const float trust = misfit > limit ? limit / misfit : 1;
        std::fill_n(&d_trust[p], d_group, trust);
        least = std::min(least, trust);
    }
    d_least_weight *= least;
}

void received_codeword::subtract_level(const uint8_t* bits)
{
    for_each_span([&](const auto& span) {
        parity_kernels().subtract_level(span, bits, d_next_rails.data());
    });
    d_rails.swap(d_next_rails);
    ++d_level;
}

} // namespace gr::intforce::core
