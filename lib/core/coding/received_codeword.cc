// SPDX-License-Identifier: GPL-3.0-or-later
#include "received_codeword.h"

#include "detection/rows.h"
#include "detection/runs.h"

#include <Eigen/Core>

namespace gr::intforce::core {
namespace {

const simd::codeword_kernels& kernels() { return simd::active<simd::codeword_kernels>(); }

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
    const auto put =
        [=](const float* A, const float* noise, const float* coupling, auto gain) {
            for (int entry = 0; entry < 2 * n * n; ++entry)
                numbers[(map.A + entry) * columns] = A[entry];
            for (int i = 0; i < n; ++i) {
                numbers[(map.weight + i) * columns] = noise[i];
                numbers[(map.gain + i) * columns] = gain(i);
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

void received_codeword::take_samples(
    size_t interval, size_t first, size_t count, const cf* row, int i)
{
    const size_t group = d_group;
    cf* const to = row_of_By(i) + first * group + interval;
    if (group == 1)
        copy_samples(row, count, to);
    else
        for (size_t t = 0; t < count; ++t)
            move_sample(row[t], to[t * group]);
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
    begin_piece(some.first + some.count, some.A, some.rules);
    with_size(d_n, d_n, [&](auto n, auto) {
        for (size_t k = 0; k < group; ++k)
            take_receiver(
                n, places[k], some.A + k * n * n, some.rules + k * some.rule_step);
    });

    // A short loop goes outside.
    const bool is_long = some.count >= std::min<size_t>(group, 8);
    const size_t spacing = some.spacing;
    for (int i = 0; i < d_n; ++i) {
        for (size_t k = 0; k < group && is_long; ++k)
            take_samples(
                places[k], some.first, some.count, some.rows[i] + k * spacing, i);
        for (size_t t = 0; t < some.count && !is_long; ++t) {
            const cf* const from = some.rows[i] + t;
            cf* const to = row_of_By(i) + (some.first + t) * group;
#pragma GCC unroll 4
            for (size_t k = 0; k < group; ++k)
                move_sample(from[k * spacing], to[places[k]]);
        }
    }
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
        weigh_symbols();
    else if (d_group > 1)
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
    for_each_span([&](const auto& span) { kernels().misfit(span, misfits); });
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
