// SPDX-License-Identifier: GPL-3.0-or-later
// Inverses of matrices of Gaussian integers modulo a power of two. A matrix is an array
// of its entries' real and imaginary parts, and one with no inverse becomes zero.
#pragma once

#include <cstdint>

namespace gr::intforce::core::simd {
namespace { // so that no two instruction sets share a copy

//! The nearest integer modulo 2^32, from the low bits of a mantissa. Unlike a cast, it is
//! defined for any x.
inline uint32_t wrap(double x)
{
    x += 0x1.8p52;
    uint64_t bits;
    __builtin_memcpy(&bits, &x, sizeof(bits));
    return uint32_t(bits);
}

//! Modulo 2^Bits. `Word` is an unsigned integer, or a vector of them with a matrix to a
//! lane.
template <class Word, int Bits>
struct lane_inverse {
    struct wrapped {
        Word re, im;

        wrapped operator*(const wrapped& z) const
        {
            return { re * z.re - im * z.im, re * z.im + im * z.re };
        }
        wrapped operator-(const wrapped& z) const { return { re - z.re, im - z.im }; }

        //! All ones for a unit.
        Word is_unit() const { return -((re ^ im) & 1); }

        //! conj(z) / |z|^2 for a unit, and otherwise zero.
        wrapped inverse() const
        {
            const Word norm = re * re + im * im;
            Word x = ((norm + norm + norm) ^ 2) & is_unit(); // correct to five bits
            for (int bits = 5; bits < Bits; bits *= 2)
                x *= 2 - norm * x; // Newton's iteration
            return { re * x, -(im * x) };
        }
    };

    //! The adjugate over the determinant. Returns all ones where there is an inverse.
    static Word invert_pair(Word* m)
    {
        const wrapped a{ m[0], m[1] }, b{ m[2], m[3] }, c{ m[4], m[5] }, d{ m[6], m[7] };
        const wrapped determinant = a * d - b * c, scale = determinant.inverse();
        const wrapped minus{ -scale.re, -scale.im };
        const wrapped result[4] = { d * scale, b * minus, c * minus, a * scale };
        for (int i = 0; i < 4; ++i)
            m[2 * i] = result[i].re, m[2 * i + 1] = result[i].im;
        return determinant.is_unit();
    }

    //! The same for any size, by Gauss-Jordan elimination.
    static Word invert_any(Word* m, int n)
    {
        wrapped rows[8][16];
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j) {
                rows[i][j] = { m[2 * (i * n + j)], m[2 * (i * n + j) + 1] };
                rows[i][n + j] = { i == j ? Word{} + 1 : Word{}, Word{} };
            }
        Word valid = ~Word{};
        for (int k = 0; k < n; ++k) {
            for (int i = k + 1; i < n;
                 ++i) { // takes later rows in until the pivot is a unit
                const Word needed = ~rows[k][k].is_unit();
                for (int j = k; j < 2 * n; ++j)
                    rows[k][j] = rows[k][j] - wrapped{ rows[i][j].re & needed,
                                                       rows[i][j].im & needed };
            }
            valid &= rows[k][k].is_unit();
            const wrapped scale = rows[k][k].inverse();
            for (int j = k + 1; j < 2 * n; ++j) {
                rows[k][j] = rows[k][j] * scale;
                for (int i = 0; i < n; ++i)
                    if (i != k)
                        rows[i][j] = rows[i][j] - rows[i][k] * rows[k][j];
            }
        }
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j) {
                m[2 * (i * n + j)] = rows[i][n + j].re & valid;
                m[2 * (i * n + j) + 1] = rows[i][n + j].im & valid;
            }
        return valid;
    }
};

} // namespace
} // namespace gr::intforce::core::simd
