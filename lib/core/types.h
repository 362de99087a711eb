// SPDX-License-Identifier: GPL-3.0-or-later
// Types and limits that all kernels share. Matrices are dense and row-major throughout.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::intforce::core {

using cf = std::complex<float>;
using cd = std::complex<double>;

constexpr int max_antennas = 8;
constexpr int max_entries = max_antennas * max_antennas;

//! The size of a channel matrix. Throws std::invalid_argument unless 1 <= n_tx <= n_rx
//! <= 8.
struct antennas {
    antennas(int n_tx, int n_rx);
    int n_tx;
    int n_rx;
};

/*!
 * Square QAM as a piece of the Gaussian integers: x = step * (s - centre * (1 + i)),
 * where the real and imaginary parts of s run from 0 to levels - 1. The mean energy is 1.
 *
 * A *residue* is a Gaussian integer modulo `levels` in one byte: the real part in the low
 * four bits, the imaginary part in the high four. A *label* holds the Gray code of Re s
 * in its low `bits` bits and that of Im s above them.
 */
struct qam {
    //! Throws std::invalid_argument unless the order is 4, 16, 64 or 256.
    explicit qam(int order);
    cf point(int re, int im) const
    {
        return { float(step * (re - centre)), float(step * (im - centre)) };
    }

    int bits; //!< per real rail
    int levels;
    double step;
    double centre;
};

//! Maps Gray labels to points. Bits of a label above the order are ignored.
void modulate(const qam& constellation, const uint8_t* labels, size_t count, cf* x);

} // namespace gr::intforce::core
