// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulator.h"

#include "fourier.h"
#include "payload.h"

namespace gr::intforce::core::burst {
namespace {

// 12 dB above the RMS amplitude, which one sample in several million reaches. Just under
// 1, so that a 12-bit converter does not wrap.
constexpr float highest_peak = 0.999f;

} // namespace

void modulator::place_known(const layout& shape)
{
    // Neighbouring sync tones go to different antennas, so that the two cannot cancel.
    for (int m = 0; m < sync_symbols; m++) {
        int tones = 0, sent = 0;
        for (int u = 0; u < n_used; u++)
            tones += is_sync_tone(m, u);
        for (int u = 0; u < n_used; u++)
            if (is_sync_tone(m, u))
                cell(sent++ % n_tx, m, u) =
                    training_sign(u) * std::sqrt(float(n_used) * n_tx / tones);
    }
    for (int antenna = 0; antenna < n_tx; antenna++) {
        for (int p = 0; p < shape.known_symbols(); p++) {
            const int m = shape.known_place(p);
            const cf value = known_symbol(antenna, p);
            if (m < first_header_symbol || m >= first_payload_symbol)
                for (int u = 0; u < n_used; u++)
                    cell(antenna, m, u) = training_sign(u) * value;
        }
        for (int s = -header_symbols; s < shape.symbols; s++) {
            const int m = s < 0 ? first_payload_symbol + s : d_places[s];
            for (int i = 0; i < n_pilots; i++)
                cell(antenna, m, pilot_subcarriers[i]) = tracking_pilot(m, i, antenna);
        }
    }
}

void modulator::place_header(const packed_header& bytes)
{
    const std::vector<cf> points = d_header_coder.encode(bytes);
    const cf* x = points.data();
    for (const int u : data_subcarriers)
        for (int antenna = 0; antenna < n_tx; antenna++)
            for (int m = first_header_symbol; m < first_payload_symbol; m++)
                cell(antenna, m, u) = *x++;
}

void modulator::place_payload(const layout& shape)
{
    const uint8_t* bytes = d_bytes.data();
    for (const layout::section& part : shape.sections) {
        frame& format = d_frames.get(shape, part);
        const int size = n_tx * part.count;
        d_points.resize(n_data * size);
        for (int first = 0; first < n_data;
             first += shape.group, bytes += format.n_bytes())
            format.encode(bytes, &d_points[first * size]);

        int bins[n_data];
        for (int i = 0; i < n_data; i++)
            bins[i] = bin(-frequency(data_subcarriers[shape.subcarrier(i)]));
        for (int antenna = 0; antenna < n_tx; antenna++)
            for (int s = 0; s < part.count; s++) {
                const int m = d_places[part.first + s];
                tile& to = d_tiles[m / tile::width * n_tx + antenna];
                for (int i = 0; i < n_data; i++)
                    to.at[bins[i]][m % tile::width] =
                        d_points[i * size + antenna * part.count + s];
            }
    }
}

void modulator::modulate(const header& fields, const uint8_t* packet, cf* const* antennas)
{
    const packed_header head = pack(fields);
    const auto shape = layout::of(fields);
    d_bytes.resize(shape->bytes);
    seal(fields, *shape, packet, d_bytes.data());

    d_places.resize(shape->symbols);
    for (int s = 0; s < shape->symbols; s++)
        d_places[s] = shape->place(s);
    const int symbols = shape->end();
    d_tiles.assign((symbols + tile::width - 1) / tile::width * n_tx, tile{});
    place_known(*shape);
    place_header(head);
    place_payload(*shape);

    float peak = 0;
    for (tile& part : d_tiles) {
        fourier_transform(part);
        peak = std::max(peak, symbol_kernels().peak_power(part.floats()));
    }
    // Turning the whole burst down only changes the channel; clipping would spoil
    // 256-QAM.
    const float gain = std::min(tone_amplitude, highest_peak / std::sqrt(peak));
    for (int antenna = 0; antenna < n_tx; antenna++) {
        cf* out = antennas[antenna];
        for (int m = 0; m < symbols; m++, out += symbol_size) {
            const tile& wave = d_tiles[m / tile::width * n_tx + antenna];
            for (int n = 0; n < fft_size; n++)
                out[prefix + n] = wave.at[n][m % tile::width] * gain;
            std::copy_n(out + fft_size, prefix, out);
        }
        std::fill_n(out, guard_samples, 0);
    }
}

} // namespace gr::intforce::core::burst
