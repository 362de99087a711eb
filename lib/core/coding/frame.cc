// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/common_combination.h"
#include "detection/rows.h"
#include <gnuradio/intforce/core/frame.h>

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

size_t checked_length(size_t symbols, size_t group)
{
    if (symbols < 1 || group < 1 || symbols > frame::max_symbols / group)
        throw std::invalid_argument("a frame holds from 1 to 2^20 vectors");
    return symbols * group;
}

} // namespace

frame::frame(int n_tx, int order, const std::string& code, size_t symbols, size_t group)
    : frame(n_tx,
            order,
            codes_by_name(code, qam(order), checked_length(symbols, group)),
            symbols,
            group)
{
}

frame::frame(int n_tx, int order, level_codes codes, size_t symbols, size_t group)
    : d_n(antennas(n_tx, max_antennas).n_tx),
      d_constellation(order),
      d_symbols(symbols),
      d_group(group)
{
    const size_t length = checked_length(symbols, group);
    if (!codes.empty()) {
        d_codec.emplace(n_tx, d_constellation, std::move(codes), group, symbols);
        d_rows.resize(n_tx * symbols);
    }
    d_labels.resize(coded() ? d_codec->message_bits() : n_tx * length);
    d_bytes = d_labels.size() * label_bits() / 8;
    if (d_bytes == 0)
        throw std::invalid_argument(
            std::to_string(length) +
            " payload symbols do not carry a whole byte; use more");
    d_scrambler = scrambler(d_bytes + 2);
    d_packed = d_scrambler;
}

void frame::encode(const uint8_t* data, cf* x)
{
    std::transform(
        data, data + d_bytes, d_scrambler.begin(), d_packed.begin(), std::bit_xor());
    unpack(d_packed.data(), label_bits(), d_labels.size(), d_labels.data());
    if (coded())
        d_codec->encode(d_labels.data(), x);
    else
        modulate(d_constellation, d_labels.data(), d_labels.size(), x);
}

void frame::to_bytes(uint8_t* data) const
{
    const int bits = label_bits();
    (bits == 1   ? pack<1>
     : bits == 2 ? pack<2>
     : bits == 4 ? pack<4>
     : bits == 6 ? pack<6>
                 : pack<8>)(d_labels.data(), d_bytes, data);
    std::transform(data, data + d_bytes, d_scrambler.begin(), data, std::bit_xor());
}

void frame::from_residues(const modular_inverse& inverse,
                          const uint8_t* const* residues,
                          uint8_t* data)
{
    const auto labels = rows_of(d_labels.data(), d_n, d_symbols);
    solve(d_constellation, d_n, inverse, residues, d_symbols, labels.data());
    to_bytes(data);
}

void frame::from_rows(const filter_design& receiver,
                      const cf* const* rows,
                      search_budget& budget,
                      uint8_t* data)
{
    d_codec->load(0, receiver, rows, budget);
    d_codec->decode(d_labels.data());
    to_bytes(data);
}

void frame::decode(int n_rx,
                   const cf* Y,
                   const channel* links,
                   const design_options& options,
                   search_budget& budget,
                   uint8_t* data)
{
    const antennas size(d_n, n_rx);
    filter_design receiver;
    design_options chosen = options;
    bool common = false;
    if (coded() && d_group > 1 && is_integer_forcing(options.method)) {
        common = choose_for_codeword(
            size, d_constellation, links, d_group, options, budget, receiver);
        if (!common)
            chosen.method = method::mmse;
    }

    const auto rows = rows_of(d_rows.data(), coded() ? d_n : 0, d_symbols);
    for (size_t g = 0; g < d_group; ++g, Y += n_rx * d_symbols) {
        if (common)
            design_around(size, links[g], chosen.method, receiver);
        else
            design(size, links[g], chosen, budget, receiver);
        if (coded()) {
            apply_filter(size,
                         receiver.B,
                         rows_of(Y, n_rx, d_symbols).data(),
                         d_symbols,
                         rows.data());
            d_codec->load(g, receiver, rows.data(), budget);
        } else {
            detect(size,
                   d_constellation,
                   receiver,
                   Y,
                   d_symbols,
                   &d_labels[g * d_n * d_symbols],
                   budget);
        }
    }
    if (coded())
        d_codec->decode(d_labels.data());
    budget.pass_time(d_labels.size());
    to_bytes(data);
}

} // namespace gr::intforce::core
