// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the filter, the slicer and the solver.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

//! No filter writes more than these on the A and rule streams.
constexpr float largest_entry = 0x1p24f, largest_noise = 1e30f, largest_coupling = 1e15f;

//! Takes a complex sample z to gain * z + (re + i im).
struct affine {
    float gain, re, im;
};

//! `count` intervals of `length` vectors, end to end, each with coefficients of its own.
struct intervals {
    size_t length, count = 1;
};

//! Complex numbers are pairs of floats. No output may overlap an input.
struct kernels {
    //! out = B in. `energies` gets each interval's sum of |out|^2, to tell zeros and NaN
    //! by.
    void (*filter)(const float* B,
                   int n_out,
                   int n_in,
                   const float* const* in,
                   float* const* out,
                   intervals run,
                   float* energies);

    //! Rounds map(in) to residues: clipped to the levels if `bounded`, otherwise modulo
    //! them.
    void (*slice)(const float* in,
                  affine map,
                  int levels,
                  bool bounded,
                  uint8_t* out,
                  size_t count);

    /*!
     * The same modulo the levels for n rows, with n maps and an n by n coupling. A row
     * first loses what rounding removed from those before, times that.
     */
    void (*slice_successive)(const float* const* in,
                             const affine* maps,
                             const float* coupling,
                             int n,
                             int levels,
                             uint8_t* const* out,
                             size_t count);

    //! Writes the Gaussian integers nearest to map(in).
    void (*round)(const float* in, affine map, float* out, size_t count);

    //! out = M in modulo 2^bits on residues, M as (re, im) pairs; as Gray labels if
    //! `gray`.
    void (*combine)(const uint8_t* M,
                    int n,
                    int bits,
                    bool gray,
                    const uint8_t* const* in,
                    uint8_t* const* out,
                    size_t count);
};

} // namespace gr::intforce::core::simd
