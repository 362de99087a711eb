// SPDX-License-Identifier: GPL-3.0-or-later
// The burst link's OFDM grid. docs/waveform.md specifies it; recordings depend on every
// value.
#pragma once

#include <array>

namespace gr::intforce::core::burst {

constexpr int n_tx = 2;
constexpr int fft_size = 64;
constexpr int prefix = 16;
constexpr int symbol_size = prefix + fft_size;

constexpr int n_used = 52;
constexpr int n_pilots = 4;
constexpr int n_data = n_used - n_pilots;

constexpr int sync_symbols = 2;
constexpr int training_symbols = 4;
constexpr int header_symbols = 2;
constexpr int retraining_symbols = 2;
constexpr int first_header_symbol = sync_symbols + training_symbols;
constexpr int first_payload_symbol = first_header_symbol + header_symbols;
constexpr int guard_samples = 80;

//! The weight of one subcarrier in the time signal, for an RMS amplitude of 1/4.
constexpr float tone_amplitude = 0.25f / 7.21110255f; // sqrt(n_used)

//! Frequency of used subcarrier u = 0..51, in subcarrier spacings: -26..-1, 1..26.
constexpr int frequency(int u)
{
    return u < n_used / 2 ? u - n_used / 2 : u - n_used / 2 + 1;
}

constexpr int bin(int frequency) { return frequency & (fft_size - 1); }

//! Used subcarriers at -21, -7, 7 and 21.
constexpr std::array<int, n_pilots> pilot_subcarriers{ 5, 19, 32, 46 };

constexpr std::array<int, n_data> data_subcarriers = [] {
    std::array<int, n_data> used{};
    for (int u = 0, pilot = 0; u < n_used; u++) {
        if (pilot < n_pilots && u == pilot_subcarriers[pilot])
            pilot++;
        else
            used[u - pilot] = u;
    }
    return used;
}();

} // namespace gr::intforce::core::burst
