// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops from soft values to bits.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

struct decoding_kernels {
    //! out = M in modulo 2, for n rows of `count` bits. An entry of M is 0 or 1.
    void (*mix_bits)(
        const uint8_t* M, int n, const uint8_t* in, uint8_t* out, size_t count);

    /*!
     * Takes what `viterbi` takes, `punctured` if at rate 3/4. If the signs are those of a
     * codeword, writes its message and returns true.
     */
    bool (*read_clean)(const float* soft, size_t steps, bool punctured, uint8_t* bits);

    /*!
     * Scales the mean size to a quarter of soft_limit, and clips. NaN counts as no
     * information. Returns false if the sizes spread so widely
     * that some stretch of the word would lose its weak values.
     */
    bool (*quantize)(const float* soft, int16_t* out, size_t count);

    //! See viterbi.cc.
    void (*viterbi)(const int16_t* soft,
                    size_t steps,
                    uint16_t* survivors,
                    uint8_t* bits);

    //! The same, more slowly, for values of any spread.
    void (*wide_viterbi)(const float* soft,
                         size_t steps,
                         uint16_t* survivors,
                         uint8_t* bits);
};

constexpr int constraint_length = 7;
constexpr unsigned polynomials[2] = { 109, 79 }; //!< octal 133 and 171, newest bit lowest
constexpr int soft_limit = 511;                  //!< keeps path metrics within 16 bits
constexpr int survivor_steps = 16;

#ifdef INTFORCE_ISA
namespace INTFORCE_ISA {
bool read_clean(const float* soft, size_t steps, bool punctured, uint8_t* bits);

template <class Soft>
void viterbi(const Soft* soft, size_t steps, uint16_t* survivors, uint8_t* bits);
} // namespace INTFORCE_ISA
#endif

} // namespace gr::intforce::core::simd
