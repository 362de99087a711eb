// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the filter, the slicer and the solver.
#pragma once

#include "dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

//! Takes a complex sample z to gain * z + (re + i im).
struct affine {
    float gain, re, im;
};

//! The arguments of filter, slice and combine for two streams on two antennas.
struct pair_receiver {
    float B[2][2][2];
    affine maps[2];
    uint8_t inverse[2][2][2];
    int bits;
    bool bounded;
};

constexpr size_t least_pair_count = 32;

//! Complex numbers are pairs of floats. No output may overlap an input.
struct kernels {
    //! out = B in, over `count` vectors. Returns a sum of |out|^2, to tell zeros and NaN
    //! by.
    float (*filter)(const float* B,
                    int n_out,
                    int n_in,
                    const float* const* in,
                    float* const* out,
                    size_t count);

    //! Rounds map(in) to residues: clipped to the levels if `bounded`, otherwise modulo
    //! them.
    void (*slice)(const float* in,
                  affine map,
                  int levels,
                  bool bounded,
                  uint8_t* out,
                  size_t count);

    //! Splits map(in) into the nearest Gaussian integer and what is left.
    void (*split)(
        const float* in, affine map, float* whole, float* fraction, size_t count);

    //! out = M in modulo 2^bits on residues, M as (re, im) pairs; as Gray labels if
    //! `gray`.
    void (*combine)(const uint8_t* M,
                    int n,
                    int bits,
                    bool gray,
                    const uint8_t* const* in,
                    uint8_t* const* out,
                    size_t count);

    /*!
     * filter, slice and combine in one pass, from y (2 by count) to Gray labels (2 by
     * count), for a count of least_pair_count or more. Returns false if y may hold NaN or
     * infinity.
     */
    bool (*detect_pair)(const pair_receiver& receiver,
                        const float* y,
                        size_t count,
                        uint8_t* labels);
};

} // namespace gr::intforce::core::simd
