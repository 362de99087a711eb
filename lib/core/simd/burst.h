// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the burst link's modulator and front end.
#pragma once

#include "dispatch.h"

#include <cstddef>

namespace gr::intforce::core::simd {

//! A tile is 64 rows, of time or frequency, by this many complex columns, one for each
//! symbol.
constexpr int tile_symbols = 8;

//! The samples of one FFT, less `dc` and times `scale`.
struct window {
    const float* samples;
    float dc[2], scale[2];
};

constexpr int sync_step = 16;
constexpr int periodogram_size = 64 * 64;

//! Complex numbers are pairs of floats or doubles.
struct burst_kernels {
    //! Whether none of `count` floats is NaN or infinite.
    bool (*are_finite)(const float* values, size_t count);

    //! The sum and the energy of `steps` times sync_step samples, as three numbers.
    void (*moments)(const float* samples, size_t steps, double* sums);

    //! out = the first `rows` of `in`, times a real matrix of that many rows of 64.
    void (*expand)(const float* in, const float* matrix, int rows, float* out);

    //! The forward FFT of each column, unscaled and in place. Returns the greatest power.
    float (*transform)(float* tile);

    //! Fills a tile with the FFTs of tile_symbols windows, each times the 64 values of
    //! `mixer`.
    void (*analyse)(const window* windows, const float* mixer, float* tile);

    //! Multiplies bin k = -reach .. reach of each column by its phase times its step to
    //! the k.
    void (*turn)(const float* phases, const float* steps, int reach, float* tile);

    /*!
     * At the end of each of `steps` stretches of sync_step samples, the correlation
     * coefficient of the last 64 samples with those sync_step earlier, without their
     * means. Each step gives one for each antenna and, if `whitened`, one more for what
     * the antennas before it cannot predict of it. Five stretches before the first must
     * be readable.
     */
    void (*correlate)(const float* const* antennas,
                      int n,
                      bool whitened,
                      size_t steps,
                      double* coefficients);

    /*!
     * Adds to `power` a periodogram of mean 1, from which `mean` has been taken. If
     * `weighted`, each 16 samples count inversely to their variance. `twiddles` holds
     * exp(-2 pi i j k / periodogram_size) for j and k below 64.
     */
    void (*periodogram)(const float* samples,
                        bool weighted,
                        const float* twiddles,
                        float* power,
                        double* mean);
};

#ifdef INTFORCE_ISA
namespace INTFORCE_ISA {
void moments(const float* samples, size_t steps, double* sums);
void correlate(const float* const* antennas,
               int n,
               bool whitened,
               size_t steps,
               double* coefficients);
} // namespace INTFORCE_ISA
#endif

} // namespace gr::intforce::core::simd
