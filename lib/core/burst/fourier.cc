// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"

#include <fftw3.h>

namespace gr::intforce::core::burst {
namespace {

fftwf_complex* complexes(void* array) { return static_cast<fftwf_complex*>(array); }

// Any thread may run a plan, but no two may make one, and GNU Radio makes its own. So
// these are made while the library loads, under FFTW's lock. They are estimated and not
// measured, so that every run rounds alike.
const struct plans {
    plans()
    {
        // A planner that is made before this call lacks the threaded solvers. GNU Radio's
        // FFTs would share it, reject the user's wisdom file and then overwrite it.
        fftwf_init_threads();
        fftwf_make_planner_thread_safe();
        fftwf_plan_with_nthreads(1); // GNU Radio sets its own before each plan
        alignas(64) static fftwf_complex in[simd::periodogram_size],
            out[simd::periodogram_size];
        const auto into_columns = [](int stride, int distance, fftwf_complex* to) {
            return fftwf_plan_many_dft(1,
                                       &fft_size,
                                       tile::width,
                                       in,
                                       nullptr,
                                       stride,
                                       distance,
                                       to,
                                       nullptr,
                                       tile::width,
                                       1,
                                       FFTW_FORWARD,
                                       FFTW_ESTIMATE);
        };
        from_rows = into_columns(1, fft_size, out);
        in_place = into_columns(tile::width, 1, in);
        short_one = fftwf_plan_dft_1d(fft_size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        long_one = fftwf_plan_dft_1d(
            simd::periodogram_size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
    }

    fftwf_plan from_rows, in_place, short_one, long_one;
} all;

} // namespace

void fourier_transform(symbol_samples& symbols, tile& bins)
{
    fftwf_execute_dft(all.from_rows, complexes(symbols.at), complexes(bins.at));
}

void fourier_transform(tile& columns)
{
    fftwf_execute_dft(all.in_place, complexes(columns.at), complexes(columns.at));
}

block fourier_transform(const block& samples)
{
    alignas(64) block in = samples, bins;
    fftwf_execute_dft(all.short_one, complexes(in.data()), complexes(bins.data()));
    return bins;
}

void fourier_transform(float* samples, float* bins)
{
    fftwf_execute_dft(all.long_one, complexes(samples), complexes(bins));
}

} // namespace gr::intforce::core::burst
