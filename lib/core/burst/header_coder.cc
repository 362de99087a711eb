// SPDX-License-Identifier: GPL-3.0-or-later
#include "header_coder.h"

#include "bytes.h"
#include "layout.h"
#include <algorithm>
#include <tuple>

namespace gr::intforce::core::burst {
namespace {

constexpr int header_bits = 8 * std::tuple_size_v<packed_header>;

//! Code bit i of the header goes on this data subcarrier, to rail i / n_data of its two
//! symbols.
constexpr int header_subcarrier(int i) { return i * stride(n_data) % n_data; }

using rails = std::array<std::array<float, 2 * header_symbols>, n_data>;

} // namespace

header_coder::header_coder() : d_code(coded_bits, "1/2")
{
    std::array<uint8_t, coded_bits> noise{};
    randomize(0, noise.data(), noise.size());
    for (int i = 0; i < coded_bits; i++)
        d_signs[i] = noise[i] & 0x80 ? -1 : 1;
}

std::vector<cf> header_coder::encode(const packed_header& bytes)
{
    std::array<uint8_t, coded_bits> message{}, codeword;
    for (int i = 0; i < header_bits; i++)
        message[i] = bytes[i / 8] >> (7 - i % 8) & 1;
    d_code.encode(message.data(), codeword.data());

    rails values;
    for (int i = 0; i < coded_bits; i++)
        values[header_subcarrier(i)][i / n_data] =
            d_signs[i] * (1 - 2 * codeword[i]) * M_SQRT1_2;
    std::vector<cf> x;
    x.reserve(n_data * n_tx * header_symbols);
    for (const auto& value : values) {
        const cf a(value[0], value[1]), b(value[2], value[3]);
        x.insert(x.end(), { a, -conj(b), b, conj(a) });
    }
    return x;
}

packed_header header_coder::decode(const tile* preamble, const channel_state& link)
{
    const int n_rx = link.n_rx;
    rails values;
    for (int d = 0; d < n_data; d++) {
        const cf* h = &link.matched[data_subcarriers[d] * n_rx * n_tx];
        cf a = 0, b = 0;
        for (int r = 0; r < n_rx; r++, h += n_tx) {
            const cf* const Y =
                preamble[r].subcarrier(data_subcarriers[d]) + first_header_symbol;
            a += conj(h[0]) * Y[0] + h[1] * conj(Y[1]);
            b += conj(h[1]) * Y[0] - h[0] * conj(Y[1]);
        }
        values[d] = { a.real(), a.imag(), b.real(), b.imag() };
    }
    std::array<float, coded_bits> soft;
    for (int i = 0; i < coded_bits; i++)
        soft[i] = d_signs[i] * values[header_subcarrier(i)][i / n_data];

    std::array<uint8_t, coded_bits> message;
    d_code.decode(soft.data(), message.data());
    packed_header bytes{};
    for (int i = 0; i < header_bits; i++)
        bytes[i / 8] |= message[i] << (7 - i % 8);
    return bytes;
}

} // namespace gr::intforce::core::burst
