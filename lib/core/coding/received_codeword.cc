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
      d_sources(simd::receiver_columns(group)),
      d_swapped(d_sources.size()),
      d_interval_trust(group),
      d_rails(2 * n * d_stride),
      d_trust(d_stride, 1),
      d_next_rails(d_rails.size())
{
}

float received_codeword::shrinkage() const
{
    return d_kind == slicer_kind::bounded ? 0 : std::norm(d_constellation.step);
}

void received_codeword::take_receivers(const group_rows& some)
{
    const size_t start = d_ends.size() * receivers_size();
    d_receivers.resize(std::max(d_receivers.size(), start + receivers_size()));
    const auto [least_weight, same_A] =
        kernels().make_receivers({ d_n,
                                   d_group,
                                   floats(some.A),
                                   some.rules,
                                   some.rule_step,
                                   d_sources.data(),
                                   d_swapped.data(),
                                   is_exact(),
                                   is_exact() || d_kind == slicer_kind::successive,
                                   is_plain(),
                                   d_kind == slicer_kind::unbiased,
                                   float(d_constellation.step) },
                                 &d_receivers[start]);
    d_least_weight = std::min(d_least_weight, least_weight);
    d_same_A = d_same_A && same_A && std::equal(some.A, some.A + d_n * d_n, d_first_A);
}

void received_codeword::take_samples(const group_rows& some)
{
    const size_t group = d_group, count = some.count, spacing = some.spacing;
    const int follows = is_plain();
    for (int i = 0; i < d_n; ++i) {
        cf* const to = row_of_By(i) + some.first * group;
        if (group == 1) {
            copy_samples(some.rows[i], count, to);
            continue;
        }
        for (size_t g = 0; g < group; ++g) {
            const cf* const from =
                some.rows[i ^ (follows & d_swapped[g])] + d_sources[g] * spacing;
#pragma GCC unroll 4
            for (size_t t = 0; t < count; ++t)
                move_sample(from[t], to[t * group + g]);
        }
    }
}

void received_codeword::load(const group_rows& some)
{
    const size_t group = d_group;
    if (d_sources_stride != some.stride) {
        d_sources_stride = some.stride;
        for (size_t g = 0; g < d_sources.size(); ++g) {
            d_sources[g] = g * some.stride % group;
            d_swapped[g] = is_swapped(g % group);
        }
    }
    if (d_ends.empty()) {
        d_level = 0;
        d_kind = slicer_numbered(some.rules[0]);
        d_same_A = true;
        d_least_weight = INFINITY;
        copy_sane(floats(some.A), 2 * d_n * d_n, largest_entry, floats(d_first_A));
    }
    for (int i = 0; i < d_n && group > 1; ++i)
        prefetch(some.rows[i], group * some.spacing);
    take_receivers(some);
    if (group > 1) { // the next piece's
        prefetch(some.A + group * d_n * d_n, group * d_n * d_n);
        prefetch(some.rules + group * some.rule_step, group * some.rule_step);
    }
    take_samples(some);
    d_ends.push_back(some.first + some.count);
}

void received_codeword::complete()
{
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
