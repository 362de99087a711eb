// SPDX-License-Identifier: GPL-3.0-or-later
#include "multilevel.h"
#include "decoding_simd.h"
#include "detection/runs.h"

namespace gr::intforce::core {
namespace {

//! From this SNR between neighbouring points on, fewer than 3 bits in 1,000 are wrong,
//! and a code mends them whichever sums it is given.
constexpr float clean = 16;

//! Writes the matrix that takes `count` sums to the rails, or zeros if there is none.
void invert(rail_sum* sums, int count, uint8_t* inverse)
{
    rail_sum parts[2 * max_antennas];
    for (int i = 0; i < count; ++i)
        parts[i] = 1 << i;
    std::fill_n(inverse, count * count, 0);
    for (int rail = 0; rail < count; ++rail) {
        int pivot = rail;
        while (!(sums[pivot] >> rail & 1))
            if (++pivot == count)
                return;
        std::swap(sums[rail], sums[pivot]);
        std::swap(parts[rail], parts[pivot]);
        for (int i = 0; i < count; ++i) {
            const rail_sum has_it = i != rail ? -(sums[i] >> rail & 1) : 0;
            sums[i] ^= sums[rail] & has_it;
            parts[i] ^= parts[rail] & has_it;
        }
    }
    for (int rail = 0; rail < count; ++rail)
        for (int i = 0; i < count; ++i)
            *inverse++ = parts[rail] >> i & 1;
}

} // namespace

multilevel_codec::multilevel_codec(int n,
                                   qam constellation,
                                   level_codes codes,
                                   size_t group,
                                   size_t symbols,
                                   bool alternates)
    : d_constellation(constellation),
      d_codes(std::move(codes)),
      d_word(n, constellation, group, symbols, alternates),
      d_by_rows(d_word),
      d_by_classes(d_word),
      d_soft(d_word.stride()),
      d_sliced(4 * d_word.stride()),
      d_messages(2 * n * d_word.stride()),
      d_codewords(d_messages.size())
{
}

//! Writes each rail's codeword of one level.
void multilevel_codec::encode_level(binary_code& code, const uint8_t* message)
{
    for (int r = 0; r < 2 * d_word.streams(); ++r)
        code.encode(message + r * code.dimension(), &d_codewords[r * d_word.stride()]);
}

template <class Decoder>
void multilevel_codec::decode_sums(Decoder& decoder, binary_code& code, uint8_t* message)
{
    const int rails = 2 * d_word.streams();
    const size_t k = code.dimension();
    rail_sum sums[2 * max_antennas];
    for (int i = 0; i < rails; ++i) {
        sums[i] = decoder.next(d_word, d_soft.data());
        code.decode(d_soft.data(), &d_messages[i * k]);
        if (decoder.needs_codeword()) {
            code.encode(&d_messages[i * k], d_codewords.data());
            decoder.take(d_word, d_codewords.data());
        }
    }
    uint8_t inverse[4 * max_entries];
    invert(sums, rails, inverse);
    simd::active<simd::decoding_kernels>().mix_bits(
        inverse, rails, d_messages.data(), message, k);
}

/*!
 * For two streams, slicing and solving cost far less than the classes, but need a
 * higher SNR. So they serve if every row is certain, or if the code's checks can
 * tell that they sufficed.
 */
bool multilevel_codec::decode_by_slicing(binary_code& code, uint8_t* message)
{
    const bool certain = d_word.least_weight() >= simd::certain;
    if (!certain && !code.has_quick_decoder())
        return false;
    d_word.for_each_span([&](const auto& span) {
        parity_kernels().slice_rails(span, d_soft.data());
        parity_kernels().solve_rails(span, d_soft.data(), d_sliced.data());
    });
    for (int r = 0; r < 4; ++r, message += code.dimension()) {
        const int8_t* const levels = &d_sliced[r * d_word.stride()];
        if (code.decode_quickly(levels, message))
            continue;
        if (!certain)
            return false;
        std::copy_n(levels, d_word.length(), d_soft.data());
        code.decode(d_soft.data(), message);
    }
    return true;
}

void multilevel_codec::decode_level(binary_code& code,
                                    uint8_t* message,
                                    search_budget& budget)
{
    const bool two = d_word.streams() == 2, coded = code.dimension() < code.length();
    const bool is_clean = d_word.least_weight() >= (coded ? clean : simd::certain);
    if (d_word.common_A() && (!two || is_clean || d_word.is_plain())) {
        d_by_rows.begin(!two && !d_word.is_plain() &&
                        d_word.least_weight() < simd::certain);
        decode_sums(d_by_rows, code, message);
    } else if (!two) {
        d_by_search.begin(d_word, budget);
        decode_sums(d_by_search, code, message);
    } else if (!decode_by_slicing(code, message)) {
        d_by_classes.begin(d_word, coded && !is_clean);
        decode_sums(d_by_classes, code, message);
    }
}

size_t multilevel_codec::message_bits() const
{
    size_t bits = 0;
    for (const auto& code : d_codes)
        bits += 2 * d_word.streams() * code->dimension();
    return bits;
}

void multilevel_codec::encode(const uint8_t* message, cf* x)
{
    const int n = d_word.streams();
    std::vector<uint8_t>& labels = d_messages;
    std::fill(labels.begin(), labels.end(), 0);
    for (size_t level = 0; level < d_codes.size(); ++level) {
        binary_code& code = *d_codes[level];
        encode_level(code, message);
        message += 2 * n * code.dimension();
        std::transform(labels.begin(),
                       labels.end(),
                       d_codewords.begin(),
                       labels.begin(),
                       [=](uint8_t label, uint8_t bit) { return label | bit << level; });
    }
    const size_t group = d_word.group(), length = d_word.length(),
                 stride = d_word.stride();
    for (size_t g = 0; g < group; ++g)
        for (int i = 0; i < n; ++i) {
            const uint8_t* const re = &labels[2 * (i ^ d_word.is_swapped(g)) * stride];
            for (size_t p = g; p < length; p += group)
                *x++ = d_constellation.point(re[p], re[p + stride]);
        }
}

void multilevel_codec::decode(uint8_t* message, search_budget& budget)
{
    d_word.complete();
    for (size_t level = 0; level < d_codes.size(); ++level) {
        decode_level(*d_codes[level], message, budget);
        if (level + 1 < d_codes.size()) {
            encode_level(*d_codes[level], message);
            d_word.subtract_level(d_codewords.data());
        }
        message += 2 * d_word.streams() * d_codes[level]->dimension();
    }
    d_word.clear();
}

} // namespace gr::intforce::core
