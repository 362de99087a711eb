// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"

#include "bytes.h"
#include <algorithm>
#include <tuple>

namespace gr::intforce::core::burst {
namespace {

constexpr int header_bits = 8 * std::tuple_size_v<packed_header>;

//! Steps through a group so that neighbouring code bits fade apart. Coprime to the
//! group's size.
constexpr int stride(int group)
{
    return group == 48 ? 11 : group == 24 ? 7 : group == 12 ? 5 : group == 8 ? 3 : 1;
}

//! Code bit i of the header goes on this data subcarrier, to rail i / n_data of its two
//! symbols.
constexpr int header_subcarrier(int i) { return i * stride(n_data) % n_data; }

using rails = std::array<std::array<float, 2 * header_symbols>, n_data>;

} // namespace

header_coder::header_coder() : d_code(coded_bits, "1/2")
{
    std::array<uint8_t, coded_bits> noise{};
    whiten(0, noise.data(), noise.size());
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
    for (const auto& value : values) {
        const cf a(value[0], value[1]), b(value[2], value[3]);
        x.insert(x.end(), { a, -conj(b), b, conj(a) });
    }
    return x;
}

packed_header header_coder::decode(const cf* Y, const channel_state& link)
{
    const int n_rx = link.noise.size();
    rails values;
    for (int d = 0; d < n_data; d++) {
        const cf* h = &link.H[data_subcarriers[d] * n_rx * n_tx];
        cf a = 0, b = 0;
        for (int r = 0; r < n_rx; r++, h += n_tx, Y += header_symbols) {
            a += (conj(h[0]) * Y[0] + h[1] * conj(Y[1])) / link.noise[r];
            b += (conj(h[1]) * Y[0] - h[0] * conj(Y[1])) / link.noise[r];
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

void payload_coder::select(const header& fields)
{
    const auto shape = [](const header& h) {
        return std::tie(h.order, h.code, h.group, h.length);
    };
    const bool known = shape(fields) == shape(d_fields);
    d_fields = fields;
    if (known)
        return;

    // The fewest symbols that hold the bytes, counting up from what the code's rate
    // allows at best.
    const int group = fields.code == "none" ? n_data : fields.group;
    const int quarters = fields.code == "none" ? 4 : fields.code == "cc-1/2" ? 2 : 3;
    const int symbol_bytes =
        n_data * n_tx * 2 * qam(fields.order).bits * quarters / (4 * 8);
    const size_t bytes = fields.length + crc_bytes;
    size_t symbols =
        std::max<size_t>((bytes - 1) / symbol_bytes, (least_codeword - 1) / group) + 1;
    do
        d_frame.emplace(n_tx, fields.order, fields.code, symbols++, group);
    while (d_frame->n_bytes() * (n_data / group) < bytes);
    d_bytes.resize(d_frame->n_bytes() * (n_data / group));
}

//! The data subcarrier of an interval, numbered through all the frames.
int payload_coder::subcarrier(int place) const
{
    const int group = d_frame->group();
    return place - place % group + place * stride(group) % group;
}

// It covers the header's fields, so a payload cannot pass under another burst's header.
uint32_t payload_coder::checksum(const uint8_t* payload) const
{
    const packed_header head = pack(d_fields);
    crc32 crc;
    crc.process_bytes(head.data(), head.size() - crc_bytes);
    crc.process_bytes(payload, d_fields.length);
    return crc.checksum();
}

std::vector<cf> payload_coder::encode(const uint8_t* payload)
{
    std::fill(std::copy_n(payload, d_fields.length, d_bytes.begin()), d_bytes.end(), 0);
    write_big_endian(checksum(payload), crc_bytes, &d_bytes[d_fields.length]);
    whiten(d_fields.sequence, d_bytes.data(), d_bytes.size());
    return points();
}

std::vector<cf> payload_coder::points()
{
    const int group = d_frame->group(), size = n_tx * symbols();
    std::vector<cf> x(n_data * size);
    d_group.resize(group * size);
    for (int first = 0; first < n_data; first += group) {
        d_frame->encode(&d_bytes[first / group * d_frame->n_bytes()], d_group.data());
        for (int g = 0; g < group; g++)
            std::copy_n(&d_group[g * size], size, &x[subcarrier(first + g) * size]);
    }
    return x;
}

bool payload_coder::decode(const cf* Y,
                           const channel_state& link,
                           method m,
                           std::vector<uint8_t>& payload)
{
    // Most decisions of a failed packet are right, and they outnumber the training.
    return attempt(Y, link, m, payload) ||
           attempt(Y, refitted(link, Y, points().data(), symbols()), m, payload);
}

bool payload_coder::attempt(const cf* Y,
                            const channel_state& link,
                            method m,
                            std::vector<uint8_t>& payload)
{
    const int n_rx = link.noise.size(), group = d_frame->group(), size = n_rx * symbols();
    std::array<float, max_antennas> noise_rms;
    for (int r = 0; r < n_rx; r++)
        noise_rms[r] = std::sqrt(link.noise[r]);
    d_group.resize(group * size);
    d_links.resize(group);
    search_budget budget;
    for (int first = 0; first < n_data; first += group) {
        for (int g = 0; g < group; g++) {
            const int d = subcarrier(first + g);
            std::copy_n(Y + d * size, size, &d_group[g * size]);
            const cf* const H = &link.H[data_subcarriers[d] * n_rx * n_tx];
            d_links[g].assign(antennas(n_tx, n_rx), H, noise_rms.data());
        }
        uint8_t* const bytes = &d_bytes[first / group * d_frame->n_bytes()];
        d_frame->decode(n_rx, d_group.data(), d_links.data(), { m }, budget, bytes);
    }

    std::vector<uint8_t> plain(d_bytes.begin(),
                               d_bytes.begin() + d_fields.length + crc_bytes);
    whiten(d_fields.sequence, plain.data(), plain.size());
    if (read_big_endian(&plain[d_fields.length], crc_bytes) != checksum(plain.data()))
        return false;
    plain.resize(d_fields.length);
    payload = std::move(plain);
    return true;
}

} // namespace gr::intforce::core::burst
