// SPDX-License-Identifier: GPL-3.0-or-later
#include "sum_decoders.h"

namespace gr::intforce::core {

static const auto& kernels() { return simd::active<simd::class_kernels>(); }

class_decoder::class_decoder(const received_codeword& word)
    : d_metrics(word.streams() == 2 ? simd::class_count * word.stride() : 0)
{
    // Stretches that are spread along the codeword, and take turns through its intervals.
    constexpr size_t width = simd::spare_places;
    const size_t length = word.length(), group = word.group();
    const size_t count = std::min(3 * std::clamp<size_t>(length / 384, 2, 8),
                                  std::max<size_t>(length / width, 1));
    for (size_t i = 0; i < count; ++i)
        d_sample.push_back(
            std::min(i * length / count / group * group + i * width % group,
                     std::max(length, width) - width));
}

void class_decoder::begin(const received_codeword& word, bool choose_order)
{
    word.for_each_span([&](const auto& span) {
        kernels().class_metrics(span, word.is_exact(), d_metrics.data());
    });
    for (int c = 0; c < simd::class_count; ++c) {
        d_classes[c] = &d_metrics[c * word.stride()];
        std::fill_n(d_classes[c] + word.length(), simd::spare_places, 0.0f);
    }
    for (d_open = 0; d_open < 4; ++d_open)
        d_rails[d_open] = d_open;
    d_choose_order = choose_order;
}

//! The result has one bit for each of the rails that are still open.
unsigned class_decoder::most_reliable_sum() const
{
    if (!d_choose_order || d_open == 1)
        return 1;
    float costs[simd::class_count] = {};
    kernels().rate_sums(d_classes, d_open, d_sample.data(), d_sample.size(), costs);
    return std::min_element(costs + 1, costs + (1 << d_open)) - costs;
}

rail_sum class_decoder::next(const received_codeword& word, float* soft)
{
    const unsigned chosen = most_reliable_sum();
    rail_sum sum = 0;
    for (int i = 0; i < d_open; ++i)
        sum |= (chosen >> i & 1) << d_rails[i];

    // The sum settles its lowest rail, so each value of the others has one even class and
    // one odd class.
    const int settled = __builtin_ctz(chosen), pairs = 1 << --d_open;
    const unsigned bit = 1 << settled;
    std::copy(d_rails + settled + 1, d_rails + d_open + 1, d_rails + settled);
    for (int others = 0; others < pairs; ++others) {
        unsigned even = others % bit + others / bit * 2 * bit;
        even |= __builtin_parity(even & chosen) << settled;
        d_odd_classes[others] = d_classes[even ^ bit];
        d_classes[others] = d_classes[even]; // no later pair reads this far down
    }
    kernels().contrast(d_classes, d_odd_classes, pairs, word.length(), soft);
    return sum;
}

void class_decoder::take(const received_codeword& word, const uint8_t* codeword)
{
    parity_kernels().select(
        d_classes, d_odd_classes, 1 << d_open, word.length(), codeword);
}

} // namespace gr::intforce::core
