// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame.h"
#include "code_table.h"
#include "detection/rows.h"

#include <numeric>
#include <stdexcept>

namespace gr::intforce::core {
namespace {

//! Labels of `Bits` bits make whole bytes in runs of this many.
template <int Bits>
constexpr int run_length = 8 / std::gcd(8, Bits);

template <int Bits>
void pack(const uint8_t* __restrict labels, size_t bytes, uint8_t* __restrict data)
{
    constexpr int run = run_length<Bits>, width = run * Bits / 8;
    const auto pack_run = [](const uint8_t* from, int labels, uint8_t* to, int bytes) {
        uint32_t word = 0;
        for (int i = 0; i < run; ++i)
            word = word << Bits | (i < labels ? from[i] & ((1 << Bits) - 1) : 0);
        for (int b = 0; b < bytes; ++b)
            to[b] = word >> 8 * (width - 1 - b);
    };
    const size_t runs = bytes / width;
    for (size_t r = 0; r < runs; ++r)
        pack_run(labels + r * run, run, data + r * width, width);
    const int left = bytes % width;
    pack_run(
        labels + runs * run, (8 * left + Bits - 1) / Bits, data + runs * width, left);
}

//! Reads one byte past the last label.
void unpack(const uint8_t* data, int bits, size_t count, uint8_t* labels)
{
    for (size_t i = 0, at = 0; i < count; ++i, at += bits) {
        const unsigned pair = data[at / 8] << 8 | data[at / 8 + 1];
        labels[i] = pair >> (16 - bits - at % 8) & ((1 << bits) - 1);
    }
}

std::vector<uint8_t> scrambler(size_t bytes)
{
    std::vector<uint8_t> sequence(bytes);
    uint32_t state = 0x5A5A5A; // the last 23 bits, newest lowest
    for (uint8_t& byte : sequence) {
        byte = state >> 15 ^ state >> 10;
        state = state << 8 | byte;
    }
    return sequence;
}

//! The length of the frame's codewords. Throws if there can be no such frame.
size_t checked_length(int n_tx, size_t symbols, size_t group, const precoder& precoding)
{
    if (symbols < 1 || group < 1 || symbols > frame::max_symbols / group)
        throw std::invalid_argument("a frame holds from 1 to 2^20 vectors");
    precoding.check(n_tx, symbols);
    return symbols / precoding.uses * group;
}

} // namespace

frame::frame(int n_tx,
             int order,
             const std::string& code,
             size_t symbols,
             size_t group,
             const precoder& precoding)
    : d_precoder(&precoding),
      d_n(antennas(n_tx, max_antennas).n_tx * precoding.uses),
      d_constellation(order),
      d_symbols(symbols / precoding.uses),
      d_group(group)
{
    const size_t length = checked_length(n_tx, symbols, group, precoding);
    const bool alternates = find_code(code).mcs;
    if (alternates && d_n != 2)
        throw std::invalid_argument("an mcs has two streams, and no precoder");
    if (level_codes codes = codes_by_name(code, d_constellation, length); !codes.empty())
        d_codec.emplace(
            d_n, d_constellation, std::move(codes), group, d_symbols, alternates);
    d_labels.resize(coded() ? d_codec->message_bits() : d_n * length);
    d_bytes = d_labels.size() * label_bits() / 8;
    if (d_bytes == 0)
        throw std::invalid_argument(
            std::to_string(symbols * group) +
            " payload symbols do not carry a whole byte; use more");
    d_scrambler = scrambler(d_bytes + 2);
    d_packed = d_scrambler;
}

void frame::encode(const uint8_t* data, cf* x)
{
    std::transform(
        data, data + d_bytes, d_scrambler.begin(), d_packed.begin(), std::bit_xor());
    unpack(d_packed.data(), label_bits(), d_labels.size(), d_labels.data());
    const size_t uses = d_precoder->uses, size = d_n * d_symbols;
    d_points.resize(uses > 1 ? d_group * size : 0);
    cf* const points = uses > 1 ? d_points.data() : x;
    if (coded())
        d_codec->encode(d_labels.data(), points);
    else
        modulate(d_constellation, d_labels.data(), d_labels.size(), points);
    if (uses == 1)
        return;

    d_spread.resize(size);
    const auto spread = rows_of(d_spread.data(), d_n, d_symbols);
    for (size_t g = 0; g < d_group; ++g) {
        const auto streams = rows_of<const cf>(points + g * size, d_n, d_symbols);
        multiply(d_precoder->generator.data(),
                 d_n,
                 d_n,
                 streams.data(),
                 d_symbols,
                 spread.data());
        for (int antenna = 0; antenna < n_tx(); ++antenna, x += symbols())
            for (size_t use = 0; use < uses; ++use)
                for (size_t t = 0; t < d_symbols; ++t)
                    x[t * uses + use] = spread[use * n_tx() + antenna][t];
    }
}

void frame::finish(uint8_t* data, search_budget& budget)
{
    if (coded())
        d_codec->decode(d_labels.data(), budget);
    const int bits = label_bits();
    (bits == 1   ? pack<1>
     : bits == 2 ? pack<2>
     : bits == 4 ? pack<4>
     : bits == 6 ? pack<6>
                 : pack<8>)(d_labels.data(), d_bytes, data);
    std::transform(data, data + d_bytes, d_scrambler.begin(), data, std::bit_xor());
}

size_t frame::take_residues(piece where, const cf* A, const uint8_t* const* residues)
{
    const auto labels = rows_of(
        &d_labels[where.interval * d_n * d_symbols + where.first], d_n, d_symbols);
    return solve(d_constellation, d_n, A, residues, { where.count }, labels.data());
}

} // namespace gr::intforce::core
