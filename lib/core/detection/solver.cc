// SPDX-License-Identifier: GPL-3.0-or-later
// Linear equations over the Gaussian integers modulo a power of two.
#include "simd/kernels.h"
#include <gnuradio/intforce/core/detection.h>

#include <cstring>

namespace gr::intforce::core {
namespace {

//! A Gaussian integer modulo 2^32.
struct wrapped {
    uint32_t re, im;

    wrapped operator*(wrapped z) const
    {
        return { re * z.re - im * z.im, re * z.im + im * z.re };
    }
    wrapped operator-(wrapped z) const { return { re - z.re, im - z.im }; }
    bool is_unit() const { return (re ^ im) & 1; }

    //! Of a unit: conj(z) / |z|^2, where Newton's iteration doubles the correct bits each
    //! time.
    wrapped inverse() const
    {
        const uint32_t norm = re * re + im * im;
        uint32_t x = (3 * norm) ^ 2; // correct to five bits
        for (int i = 0; i < 3; ++i)
            x *= 2 - norm * x;
        return { re * x, -im * x };
    }
};

//! The addition leaves x in the low bits of the mantissa. Unlike a cast, it is defined
//! for any x.
uint32_t wrap(double x)
{
    x += 0x1.8p52;
    uint64_t bits;
    std::memcpy(&bits, &x, sizeof(bits));
    return uint32_t(bits);
}

wrapped wrap(cd z) { return { wrap(z.real()), wrap(z.imag()) }; }

//! The adjugate over the determinant.
bool invert_pair(const cd* A, uint32_t (*result)[2])
{
    const wrapped a = wrap(A[0]), b = wrap(A[1]), c = wrap(A[2]), d = wrap(A[3]);
    const wrapped determinant = a * d - b * c, scale = determinant.inverse();
    const wrapped minus = wrapped{} - scale;
    for (const wrapped entry : { d * scale, b * minus, c * minus, a * scale }) {
        (*result)[0] = entry.re;
        (*result++)[1] = entry.im;
    }
    return determinant.is_unit();
}

//! Gauss-Jordan elimination.
bool invert(const cd* A, int n, uint32_t (*result)[2])
{
    wrapped rows[max_antennas][2 * max_antennas];
    for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j) {
            rows[i][j] = wrap(A[i * n + j]);
            rows[i][n + j] = { i == j, 0 };
        }
    for (int k = 0; k < n; ++k) {
        // Adding the later rows until the pivot is a unit needs no branch.
        for (int i = k + 1; i < n; ++i) {
            const wrapped needed{ !rows[k][k].is_unit(), 0 };
            for (int j = k; j < 2 * n; ++j)
                rows[k][j] = rows[k][j] - needed * rows[i][j];
        }
        if (!rows[k][k].is_unit())
            return false;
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
            result[i * n + j][0] = rows[i][n + j].re;
            result[i * n + j][1] = rows[i][n + j].im;
        }
    return true;
}

} // namespace

modular_inverse::modular_inverse(const cd* A, int n)
    : valid(n == 2 ? invert_pair(A, entries) : invert(A, n, entries))
{
    if (!valid)
        for (int i = 0; i < n * n; ++i)
            entries[i][0] = entries[i][1] = 0;
}

void solve(const qam& constellation,
           int n,
           const modular_inverse& inverse,
           const uint8_t* const* residues,
           size_t count,
           uint8_t* const* labels)
{
    uint8_t low[max_entries][2];
    for (int i = 0; i < n * n; ++i) {
        low[i][0] = uint8_t(inverse.entries[i][0]);
        low[i][1] = uint8_t(inverse.entries[i][1]);
    }
    simd::active().combine(
        low[0], n, constellation.bits, true, residues, labels, { count });
}

} // namespace gr::intforce::core
