// SPDX-License-Identifier: GPL-3.0-or-later
#include "received_codeword.h"

#include "detection/rows.h"
#include "detection/runs.h"

#include <Eigen/Core>

namespace gr::intforce::core {
namespace {

const simd::codeword_kernels& kernels() { return simd::active<simd::codeword_kernels>(); }

// Noise alone gives a row a mean misfit of 1. If none counts for more than 3, a symbol's
// mean passes 2 only when most of its intervals are hit. That is a pulse, and the symbol
// says nothing about any one interval.
constexpr float large_misfit = 3, pulse_misfit = 2;

//! The most that noise explains in so many rows: the mean, and four deviations.
float likely_misfit(float rows) { return rows + 4 * std::sqrt(rows); }

//! The items of `ml`, for B y = R A x + white noise, in the form of the other methods'.
template <int Capacity>
struct rewritten_ml {
    template <class Size>
    rewritten_ml(Size n, const cf* given_A, const float* rule)
    {
        cf R[Capacity * Capacity], order[Capacity * Capacity];
        copy_sane(floats(given_A), 2 * n * n, largest_entry, floats(order));
        copy_sane(rule + 1 + n, 2 * n * n, largest_coupling, floats(R));
        for (int i = 0; i < n; ++i) {
            gain[i] = n == 2 ? 1 / std::max(R[3 - 3 * i].real(), 1e-3f) : 1;
            noise[i] = gain[i] * gain[i];
        }
        if (n == 2) {
            std::rotate_copy(order, order + 2, order + 4, A);
            coupling[2] = -R[1] * gain[1];
            return;
        }
        for (int i = 0; i < n * n; ++i)
            for (int k = 0; k < n; ++k)
                A[i] += R[i - i % n + k] * order[k * n + i % n];
    }

    cf A[Capacity * Capacity], coupling[Capacity * Capacity];
    float noise[Capacity], gain[Capacity];
};

} // namespace

received_codeword::received_codeword(
    int n, qam constellation, size_t group, size_t symbols, bool alternates)
    : d_n(n),
      d_constellation(constellation),
      d_group(group),
      d_length(group * symbols),
      d_stride(((d_length + 2 * simd::spare_places - 1) / 16 | 1) *
               16), // across the cache
      d_alternates(alternates),
      d_interval_trust(group),
      d_rails(2 * n * d_stride),
      d_trust(d_stride, 1),
      d_receivers(receivers_size()),
      d_next_rails(d_rails.size())
{
    d_ends.reserve(1);
}

float received_codeword::shrinkage() const
{
    return d_kind == slicer_kind::bounded ? 0 : std::norm(d_constellation.step);
}

void received_codeword::begin_piece(size_t end, const cf* A, const float* rule)
{
    if (d_ends.empty()) {
        d_level = 0;
        d_kind = slicer_numbered(rule[0]);
        copy_sane(floats(A), 2 * d_n * d_n, largest_entry, floats(d_first_A));
    }
    d_ends.push_back(end);
    d_receivers.resize(std::max(d_receivers.size(), d_ends.size() * receivers_size()));
}

template <class Size>
void received_codeword::take_receiver(Size n,
                                      size_t interval,
                                      const cf* A,
                                      const float* rule)
{
    const simd::receiver_map map(n);
    const size_t columns = d_group + simd::spare_places;
    float* const numbers =
        &d_receivers[(d_ends.size() - 1) * receivers_size() + interval];
    // Only two streams swap. In the floats of their A, columns lie 2 apart and rows 4.
    const int other_column = is_swapped(interval), other_row = rows_are_swapped(interval);
    const auto put =
        [=](const float* A, const float* noise, const float* coupling, auto gain) {
            for (int entry = 0; entry < 2 * n * n; ++entry)
                numbers[(map.A + entry) * columns] =
                    A[entry ^ (2 * other_column + 4 * other_row)];
            for (int i = 0; i < n; ++i) {
                numbers[(map.weight + i) * columns] = noise[i ^ other_row];
                numbers[(map.gain + i) * columns] = gain(i ^ other_row);
                for (int entry = 0; entry < 2 * i; ++entry)
                    numbers[(map.coupling_of(i, 0) + entry) * columns] =
                        coupling[2 * i * n + entry];
            }
        };
    if (is_exact()) {
        const rewritten_ml<capacity_of<Size>> its(n, A, rule);
        put(floats(its.A), its.noise, floats(its.coupling), [&](int i) {
            return its.gain[i];
        });
    } else {
        const bool unbiased = d_kind == slicer_kind::unbiased;
        put(floats(A), rule + 1, rule + 1 + n, [=](int i) {
            return unbiased ? 1 / std::max(1e-6f, 1 - rule[1 + i]) : 1;
        });
    }
}

void received_codeword::take_samples(const group_rows& some)
{
    const size_t group = d_group, count = some.count, spacing = some.spacing;
    const uint32_t* const places = d_places.data();
    for (int i = 0; i < d_n; ++i) {
        cf* const to = row_of_By(i) + some.first * group;
        if (group == 1) {
            copy_samples(some.rows[i], count, to);
            continue;
        }
        for (size_t k = 0; k < group; ++k) {
            const cf* const from =
                some.rows[i ^ rows_are_swapped(places[k])] + k * spacing;
            cf* const its = to + places[k];
#pragma GCC unroll 4
            for (size_t t = 0; t < count; ++t)
                move_sample(from[t], its[t * group]);
        }
    }
}

void received_codeword::load(const group_rows& some)
{
    const size_t group = d_group;
    if (d_places_stride != some.stride) {
        d_places_stride = some.stride;
        d_places.resize(group);
        for (size_t g = 0; g < group; ++g)
            d_places[g * some.stride % group] = g;
    }
    const uint32_t* const places = d_places.data();
    for (int i = 0; i < d_n && group > 1; ++i)
        prefetch(some.rows[i], group * some.spacing);
    begin_piece(some.first + some.count, some.A, some.rules);
    with_size(d_n, d_n, [&](auto n, auto) {
        for (size_t k = 0; k < group; ++k)
            take_receiver(
                n, places[k], some.A + k * n * n, some.rules + k * some.rule_step);
    });
    if (group > 1) { // the next piece's
        prefetch(some.A + group * d_n * d_n, group * d_n * d_n);
        prefetch(some.rules + group * some.rule_step, group * some.rule_step);
    }
    take_samples(some);
}

void received_codeword::complete_receivers()
{
    const size_t group = d_group, columns = group + simd::spare_places;
    const bool conditional = d_kind == slicer_kind::successive || is_exact();
    d_same_A = true;
    d_least_weight = INFINITY;
    for (size_t piece = 0; piece < d_ends.size(); ++piece) {
        float* const receivers = &d_receivers[piece * receivers_size()];
        const auto [least_weight, same_A] = kernels().complete_receivers(
            d_n, group, conditional, d_constellation.step, receivers);
        d_least_weight = std::min(d_least_weight, least_weight);
        d_same_A &= same_A;
        for (int entry = 0; entry < 2 * d_n * d_n; ++entry)
            d_same_A &= receivers[entry * columns] == floats(d_first_A)[entry];

        // No vector reaches past a group that is a whole number of them.
        for (size_t at = 0; at < receivers_size() && group % simd::spare_places;
             at += columns) {
            float* const numbers = receivers + at;
            if (group == 1)
                std::fill_n(numbers + 1, simd::spare_places, float(numbers[0]));
            else
                for (size_t i = 0; i < simd::spare_places; ++i)
                    numbers[group + i] = numbers[i];
        }
    }
}

void received_codeword::complete()
{
    complete_receivers();
    for_each_span([&](const auto& span) {
        kernels().make_rails(span,
                             d_next_rails.data(),
                             is_exact() && d_n == 2,
                             d_constellation.step,
                             d_rails.data());
    });
    if (d_group > 1 && (d_n == 2 || !is_exact()))
        weigh_places();
    else if (d_group > 1)
        std::fill(d_trust.begin(), d_trust.end(), 1.0f);
}

/*!
 * The training cannot show interference that comes later. A pulse hits all the intervals
 * of some symbols, and a narrowband signal all the symbols of some intervals. So where
 * the rows lie further from the integers than their noise explains, the interval or the
 * symbol gets that much less weight.
 */
void received_codeword::weigh_places()
{
    float* const misfits = d_next_rails.data();
    for_each_span([&](const auto& span) { kernels().misfit(span, misfits); });
    weigh_intervals(misfits);
    const auto of_intervals = Eigen::ArrayXf::Map(d_interval_trust.data(), d_group);
    const float limit = likely_misfit(d_n * d_group);
    float least = 1;
    for (size_t p = 0; p < d_length; p += d_group) {
        const float misfit =
            (Eigen::ArrayXf::Map(misfits + p, d_group) * of_intervals).sum();
        const float trust = misfit > limit ? limit / misfit : 1;
        Eigen::ArrayXf::Map(&d_trust[p], d_group) = trust * of_intervals;
        least = std::min(least, trust);
    }
    d_least_weight *= least * of_intervals.minCoeff();
}

void received_codeword::weigh_intervals(const float* misfits)
{
    const auto symbols = Eigen::ArrayXXf::Map(misfits, d_group, d_length / d_group);
    auto sums = Eigen::ArrayXf::Map(d_interval_trust.data(), d_group);
    sums = 0;
    int counted = 0;
    for (const auto symbol : symbols.colwise())
        if (symbol.min(large_misfit * d_n).mean() < pulse_misfit * d_n) {
            sums += symbol;
            counted++;
        }
    // No code survives a pulse over a third of the symbols, so take it for a strong
    // narrowband signal that leaks into most intervals.
    if (3 * counted < 2 * symbols.cols()) {
        sums = symbols.rowwise().sum();
        counted = symbols.cols();
    }
    // An error that all the intervals share is no reason to prefer one.
    const float limit = std::max(likely_misfit(d_n * counted), sums.minCoeff());
    sums = (sums > limit).select(limit / sums, 1);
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
