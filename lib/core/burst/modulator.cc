// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"

namespace gr::intforce::core::burst {
namespace {

// 12 dB above the RMS amplitude, which one sample in several million reaches. Just under
// 1, so that a 12-bit converter does not wrap.
constexpr float highest_peak = 0.999f;

//! Neighbouring tones go to different antennas, so that the two cannot cancel.
block sync_bins(int symbol, int antenna)
{
    block bins = block::Zero();
    int tones = 0;
    for (int u = 0; u < n_used; u++)
        if (is_sync_tone(symbol, u) && tones++ % n_tx == antenna)
            bins[bin(frequency(u))] = training_sign(u);
    return bins * std::sqrt(float(n_used) * n_tx / tones);
}

block training_bins(int symbol, int antenna)
{
    block bins = block::Zero();
    for (int u = 0; u < n_used; u++)
        bins[bin(frequency(u))] =
            training_sign(u) * training()(antenna, symbol - sync_symbols);
    return bins;
}

//! `data` holds the data subcarriers' values, `stride` apart.
block data_bins(int symbol, int antenna, const cf* data, int stride)
{
    block bins = block::Zero();
    for (int d = 0; d < n_data; d++)
        bins[bin(frequency(data_subcarriers[d]))] = data[d * stride];
    for (int i = 0; i < n_pilots; i++)
        bins[bin(frequency(pilot_subcarriers[i]))] = tracking_pilot(symbol, i, antenna);
    return bins;
}

} // namespace

std::vector<cf> modulate(const header& fields, const uint8_t* payload)
{
    const std::vector<cf> head = header_coder().encode(pack(fields));
    payload_coder coder;
    coder.select(fields);
    const std::vector<cf> body = coder.encode(payload);
    const int symbols = coder.symbols();
    const size_t length = (first_payload_symbol + symbols) * symbol_size + guard_samples;

    std::vector<cf> samples(n_tx * length);
    fourier fft;
    for (int antenna = 0; antenna < n_tx; antenna++) {
        int symbol = 0;
        const auto send = [&](const block& bins) {
            block wave;
            fft.inverse(bins * tone_amplitude, wave);
            cf* const out = &samples[antenna * length + symbol++ * symbol_size];
            std::copy_n(wave.data() + fft_size - prefix, prefix, out);
            std::copy_n(wave.data(), fft_size, out + prefix);
        };
        while (symbol < sync_symbols)
            send(sync_bins(symbol, antenna));
        while (symbol < first_header_symbol)
            send(training_bins(symbol, antenna));
        for (int m = 0; m < header_symbols; m++)
            send(data_bins(symbol,
                           antenna,
                           &head[antenna * header_symbols + m],
                           n_tx * header_symbols));
        for (int m = 0; m < symbols; m++)
            send(
                data_bins(symbol, antenna, &body[antenna * symbols + m], n_tx * symbols));
    }

    // Turning the whole burst down only changes the channel; clipping would spoil
    // 256-QAM.
    Eigen::Map<Eigen::ArrayXcf> all(samples.data(), samples.size());
    const float peak = std::sqrt(all.abs2().maxCoeff());
    if (peak > highest_peak)
        all *= highest_peak / peak;
    return samples;
}

} // namespace gr::intforce::core::burst
