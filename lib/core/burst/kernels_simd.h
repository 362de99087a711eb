// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the burst link's modulator and front end.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>

namespace gr::intforce::core::simd {

//! A tile is 64 rows, of time or frequency, by this many complex columns, one for each
//! symbol.
constexpr int tile_symbols = 8;

//! The samples of one FFT, and a factor for them.
struct window {
    const float* samples;
    float scale[2];
};

constexpr int expansion_width = 32;
constexpr int sync_step = 16;
constexpr int periodogram_size = 64 * 64;

// Complex numbers are pairs of floats or doubles.

struct sample_kernels {
    //! Whether none of `count` floats is NaN or infinite.
    bool (*are_finite)(const float* values, size_t count);

    //! The sum and the energy of `steps` times sync_step samples, as three numbers.
    void (*moments)(const float* samples, size_t steps, double* sums);

    /*!
     * At the end of each of `steps` steps of sync_step samples, the correlation
     * coefficient of the last 64 samples with those sync_step earlier, without their
     * means. Each step gives one for each antenna and, if `whitened`, one more for what
     * the antennas before it cannot predict of it. Five steps before the first must
     * be readable.
     */
    void (*correlate)(const float* const* antennas,
                      int n,
                      bool whitened,
                      size_t steps,
                      double* coefficients);
};

struct symbol_kernels {
    //! Writes tile_symbols windows one after another, each less `dc`, and then times its
    //! scale and the 64 values of `mixer`.
    void (*mix)(const window* windows,
                const float* dc,
                const float* mixer,
                float* symbols);

    //! Multiplies bin k = -reach .. reach of each column by its phase times its step to
    //! the k, in each of `count` tiles.
    void (*turn)(
        const float* phases, const float* steps, int reach, float* tiles, int count);

    float (*peak_power)(const float* tile);

    //! Of `rows` rows that lie `stride` apart, and have at least 16 floats.
    void (*weighted_sum)(const float* in,
                         size_t stride,
                         const float* weights,
                         int rows,
                         float* out,
                         size_t count);

    //! out = the first `rows` of `in`, times a real matrix of that many rows of
    //! expansion_width. Both hold that many real parts, and then the imaginary ones.
    void (*expand)(const float* in, const float* matrix, int rows, float* out);
};

struct periodogram_kernels {
    /*!
     * Writes periodogram_size samples less their `mean`, at a scale that suits a float,
     * and returns their energy. If `weighted`, each 16 count inversely to their variance.
     */
    float (*prepare)(const float* samples, bool weighted, float* out, double* mean);

    //! Returns the greatest power.
    float (*add_power)(const float* bins, float scale, float* power);
};

} // namespace gr::intforce::core::simd
