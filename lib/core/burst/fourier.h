// SPDX-License-Identifier: GPL-3.0-or-later
// The burst link's forward FFTs, which are FFTW's. None is scaled.
#pragma once

#include "waveform.h"

namespace gr::intforce::core::burst {

//! The samples of several symbols, one after another.
struct alignas(64) symbol_samples {
    cf at[tile::width][fft_size];
};

//! Writes each symbol's bins down one column of the tile.
void fourier_transform(symbol_samples& symbols, tile& bins);

//! Transforms each column in place.
void fourier_transform(tile& columns);

//! The bins of one symbol's samples.
block fourier_transform(const block& samples);

//! Transforms simd::periodogram_size samples. Both arrays must be aligned as a tile is.
void fourier_transform(float* samples, float* bins);

} // namespace gr::intforce::core::burst
