// SPDX-License-Identifier: GPL-3.0-or-later
// Linear equations over the Gaussian integers modulo a power of two.
#include "detection.h"
#include "modular_inverse_simd.h"
#include "samples_simd.h"

#include <cstring>

namespace gr::intforce::core {
namespace {

//! The addition leaves x in the low bits of the mantissa. Unlike a cast, it is defined
//! for any x.
uint32_t wrap(double x)
{
    x += 0x1.8p52;
    uint64_t bits;
    std::memcpy(&bits, &x, sizeof(bits));
    return uint32_t(bits);
}

} // namespace

modular_inverse::modular_inverse(const cd* A, int n)
{
    using inverse = simd::lane_inverse<uint32_t, 32>;
    uint32_t parts[2 * max_entries];
    for (int i = 0; i < n * n; ++i) {
        parts[2 * i] = wrap(A[i].real());
        parts[2 * i + 1] = wrap(A[i].imag());
    }
    valid = n == 2 ? inverse::invert_pair(parts) : inverse::invert_any(parts, n);
    std::memcpy(entries, parts, 2 * n * n * sizeof(uint32_t));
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
    simd::active().combine(low[0], n, constellation.bits, true, residues, labels, count);
}

} // namespace gr::intforce::core
