// SPDX-License-Identifier: GPL-3.0-or-later
// Linear equations over the Gaussian integers modulo a power of two.
#include "modular_inverse_simd.h"
#include "rows.h"

namespace gr::intforce::core {

bool invert_modulo(const cd* A, int n, float* inverse)
{
    using modular = simd::lane_inverse<uint32_t, 32>;
    uint32_t parts[2 * max_entries];
    for (int i = 0; i < n * n; ++i) {
        parts[2 * i] = simd::wrap(A[i].real());
        parts[2 * i + 1] = simd::wrap(A[i].imag());
    }
    const bool valid =
        n == 2 ? modular::invert_pair(parts) : modular::invert_any(parts, n);
    for (int i = 0; i < 2 * n * n; ++i)
        inverse[i] = int32_t(parts[i]);
    return valid;
}

bool is_valid_combination(const cd* A, int n)
{
    bool whole = true;
    for (int i = 0; i < n * n; ++i)
        whole &= (nearest(A[i]) == A[i]) & (peak(A[i]) < simd::largest_entry);
    float inverse[2 * max_entries];
    return whole && invert_modulo(A, n, inverse);
}

size_t solve(const qam& constellation,
             int n,
             const cf* A,
             const uint8_t* const* residues,
             simd::intervals run,
             uint8_t* const* labels)
{
    return simd::active().combine(
        floats(A), n, constellation.bits, true, residues, labels, run);
}

} // namespace gr::intforce::core
