// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the filter, the slicer and the solver.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

//! No filter writes more than these on the A and rule streams.
constexpr float largest_entry = 0x1p24f, largest_noise = 1e30f, largest_coupling = 1e15f;

//! `count` intervals of `length` vectors, each with coefficients of its own.
struct intervals {
    size_t length, count = 1;
    size_t step = length; //!< from the start of one to that of the next
};

//! How the rows of B y become decisions on A s. The rule stream carries these numbers.
enum class slicer_kind {
    modulo = 0,     //!< round, and reduce modulo the levels
    successive = 1, //!< the same, less the noise of earlier rows times `coupling`
    bounded = 2,    //!< the nearest constellation point
    unbiased = 3,   //!< the same, after undoing the MMSE filter's shrinkage
    lattice = 4,    //!< round, invert A over the integers, and clip to the constellation
    ml = 5,         //!< the nearest A x, given B y = coupling A x + white noise
};

//! The n rows of B y in some intervals, their items of A and the rule, and their
//! residues.
struct slicing {
    int n, levels;
    float step; //!< the constellation's
    const float* const* rows;
    const float *A, *rules;
    size_t rule_step;
    uint8_t* const* residues;
};

//! Complex numbers are pairs of floats. No output may overlap an input.
struct kernels {
    //! out = B in, whose intervals begin `in_step` apart. `energies` gets each interval's
    //! sum of |out|^2, to tell zeros and NaN by.
    void (*filter)(const float* B,
                   int n_out,
                   int n_in,
                   const float* const* in,
                   size_t in_step,
                   float* const* out,
                   intervals run,
                   float* energies);

    //! For any kind but `ml`. For `lattice`, `undo` is the inverse of the one A, and the
    //! residues are those of s.
    void (*slice)(const slicing& job, intervals run, slicer_kind kind, const float* undo);

    /*!
     * out = A in, on residues modulo 2^bits. If it `solves`, it takes the inverse of A
     * instead, writes Gray labels, and returns how many A had none.
     */
    size_t (*combine)(const float* A,
                      int n,
                      int bits,
                      bool solves,
                      const uint8_t* const* in,
                      uint8_t* const* out,
                      intervals run);
};

} // namespace gr::intforce::core::simd
