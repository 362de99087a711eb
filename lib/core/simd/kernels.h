// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops. All but instruction_set.cc are compiled once per instruction set.
#pragma once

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

    /*!
     * The max-log likelihood ratio of real values modulo 2: the squared distance to the
     * nearest odd integer less that to the nearest even one, weighted. Only `low` to
     * `high` are candidates.
     */
    void (*soft_parity)(const float* in,
                        const float* weights,
                        int64_t low,
                        int64_t high,
                        float* soft,
                        size_t count);

    //! Scales the mean size to a quarter of soft_limit, and clips. NaN counts as no
    //! information.
    void (*quantize)(const float* soft, int16_t* out, size_t count);

    //! See viterbi.cc.
    void (*viterbi)(const int16_t* soft,
                    size_t steps,
                    uint16_t* survivors,
                    uint8_t* bits);
};

constexpr int constraint_length = 7;
constexpr unsigned polynomials[2] = { 109, 79 }; //!< octal 133 and 171, newest bit lowest
constexpr int soft_limit = 511;                  //!< keeps path metrics within 16 bits
constexpr int survivor_steps = 16;

//! The kernels in use: the fastest that this processor runs, unless another set was
//! chosen.
const kernels& active();

} // namespace gr::intforce::core::simd
