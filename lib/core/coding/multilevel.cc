// SPDX-License-Identifier: GPL-3.0-or-later
#include "multilevel.h"
#include "decoding_simd.h"
#include "detection/runs.h"
#include "sum_decoders.h"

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

struct multilevel_codec::state {
    state(int n,
          qam points,
          level_codes levels,
          size_t group,
          size_t symbols,
          bool alternates)
        : constellation(points),
          codes(std::move(levels)),
          word(n, points, group, symbols, alternates),
          by_rows(word),
          by_classes(word),
          soft(word.stride()),
          sliced(4 * word.stride()),
          messages(2 * n * word.stride()),
          codewords(2 * n * word.stride())
    {
    }

    //! Writes each rail's codeword of one level.
    void encode(binary_code& code, const uint8_t* message)
    {
        for (int r = 0; r < 2 * word.streams(); ++r)
            code.encode(message + r * code.dimension(), &codewords[r * word.stride()]);
    }

    template <class Decoder>
    void decode_sums(Decoder& decoder, binary_code& code, uint8_t* message)
    {
        const int rails = 2 * word.streams();
        const size_t k = code.dimension();
        rail_sum sums[2 * max_antennas];
        for (int i = 0; i < rails; ++i) {
            sums[i] = decoder.next(word, soft.data());
            code.decode(soft.data(), &messages[i * k]);
            if (decoder.needs_codeword()) {
                code.encode(&messages[i * k], codewords.data());
                decoder.take(word, codewords.data());
            }
        }
        uint8_t inverse[4 * max_entries];
        invert(sums, rails, inverse);
        simd::active<simd::decoding_kernels>().mix_bits(
            inverse, rails, messages.data(), message, k);
    }

    /*!
     * For two streams, slicing and solving cost far less than the classes, but need a
     * higher SNR. So they serve if every row is certain, or if the code's checks can
     * tell that they sufficed.
     */
    bool decode_by_slicing(binary_code& code, uint8_t* message)
    {
        const bool certain = word.least_weight() >= simd::certain;
        if (!certain && !code.has_quick_decoder())
            return false;
        word.for_each_span([&](const auto& span) {
            parity_kernels().slice_rails(span, soft.data());
            parity_kernels().solve_rails(span, soft.data(), sliced.data());
        });
        for (int r = 0; r < 4; ++r, message += code.dimension()) {
            const int8_t* const levels = &sliced[r * word.stride()];
            if (code.decode_quickly(levels, message))
                continue;
            if (!certain)
                return false;
            std::copy_n(levels, word.length(), soft.data());
            code.decode(soft.data(), message);
        }
        return true;
    }

    void decode_level(binary_code& code, uint8_t* message, search_budget& budget)
    {
        const bool two = word.streams() == 2, coded = code.dimension() < code.length();
        const bool is_clean = word.least_weight() >= (coded ? clean : simd::certain);
        if (word.common_A() && (!two || is_clean || word.is_plain())) {
            by_rows.begin(!two && !word.is_plain() &&
                          word.least_weight() < simd::certain);
            decode_sums(by_rows, code, message);
        } else if (!two) {
            by_search.begin(word, budget);
            decode_sums(by_search, code, message);
        } else if (!decode_by_slicing(code, message)) {
            by_classes.begin(word, coded && !is_clean);
            decode_sums(by_classes, code, message);
        }
    }

    qam constellation;
    level_codes codes;
    received_codeword word;
    row_decoder by_rows;
    class_decoder by_classes;
    search_decoder by_search;
    simd::aligned_vector<float> soft;
    std::vector<int8_t> sliced;
    std::vector<uint8_t> messages, codewords;
};

multilevel_codec::multilevel_codec(int n,
                                   qam constellation,
                                   level_codes codes,
                                   size_t group,
                                   size_t symbols,
                                   bool alternates)
    : d_state(std::make_unique<state>(
          n, constellation, std::move(codes), group, symbols, alternates))
{
}

multilevel_codec::multilevel_codec(multilevel_codec&&) noexcept = default;
multilevel_codec& multilevel_codec::operator=(multilevel_codec&&) noexcept = default;
multilevel_codec::~multilevel_codec() = default;

size_t multilevel_codec::message_bits() const
{
    size_t bits = 0;
    for (const auto& code : d_state->codes)
        bits += 2 * d_state->word.streams() * code->dimension();
    return bits;
}

void multilevel_codec::encode(const uint8_t* message, cf* x)
{
    const received_codeword& word = d_state->word;
    const int n = word.streams();
    std::vector<uint8_t>& labels = d_state->messages;
    std::fill(labels.begin(), labels.end(), 0);
    for (size_t level = 0; level < d_state->codes.size(); ++level) {
        binary_code& code = *d_state->codes[level];
        d_state->encode(code, message);
        message += 2 * n * code.dimension();
        std::transform(labels.begin(),
                       labels.end(),
                       d_state->codewords.begin(),
                       labels.begin(),
                       [=](uint8_t label, uint8_t bit) { return label | bit << level; });
    }
    const qam constellation = d_state->constellation;
    const size_t group = word.group(), length = word.length(), stride = word.stride();
    for (size_t g = 0; g < group; ++g)
        for (int i = 0; i < n; ++i) {
            const uint8_t* const re = &labels[2 * (i ^ word.is_swapped(g)) * stride];
            for (size_t p = g; p < length; p += group)
                *x++ = constellation.point(re[p], re[p + stride]);
        }
}

void multilevel_codec::load(const group_rows& some) { d_state->word.load(some); }

void multilevel_codec::decode(uint8_t* message, search_budget& budget)
{
    received_codeword& word = d_state->word;
    const level_codes& codes = d_state->codes;
    word.complete();
    for (size_t level = 0; level < codes.size(); ++level) {
        d_state->decode_level(*codes[level], message, budget);
        if (level + 1 < codes.size()) {
            d_state->encode(*codes[level], message);
            word.subtract_level(d_state->codewords.data());
        }
        message += 2 * word.streams() * codes[level]->dimension();
    }
    word.clear();
}

} // namespace gr::intforce::core
