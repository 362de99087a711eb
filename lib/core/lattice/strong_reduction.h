// SPDX-License-Identifier: GPL-3.0-or-later
// Hermite-Korkine-Zolotareff and Minkowski reduction over the Gaussian integers.
#pragma once

#include "sphere.h"

namespace gr::intforce::core {

//! A nearly ideal LLL between searches keeps their trees small.
constexpr double search_delta = 0.99;

//! Whether the Gaussian integers x[0..count) have a unit as their greatest common
//! divisor.
inline bool coprime(const cd* x, int count)
{
    cd divisor = 0;
    for (int i = 0; i < count && abs2(divisor) != 1; ++i)
        for (cd other = x[i]; other != 0.0;) {
            divisor -= nearest(divisor / other) * other;
            std::swap(divisor, other);
        }
    return abs2(divisor) == 1;
}

//! Makes row k a unit times the vector with coefficients x, of which x[k..] must be
//! coprime.
template <class Lattice>
void insert_row(Lattice& basis, int k, cd* x)
{
    // Euclid's algorithm on neighbouring coefficients, mirrored on the rows.
    for (int j = basis.size() - 1; j > k; --j)
        while (x[j] != 0.0) {
            const cd q = nearest(x[j - 1] / x[j]);
            basis.subtract(j, j - 1, -q);
            x[j - 1] -= q * x[j];
            basis.exchange(j);
            std::swap(x[j - 1], x[j]);
        }
    for (int j = 0; j < k; ++j)
        basis.subtract(k, j, -x[j] * std::conj(x[k]));
}

//! Each g_k becomes the shortest vector orthogonal to the rows before it; rows are
//! size-reduced.
template <class Lattice>
void reduce_hkz(Lattice& basis, search_budget& budget)
{
    const int n = basis.size();
    for (int k = 0; k < n; ++k) {
        basis.lll(search_delta, k);
        cd x[sizeof(basis.norm) / sizeof(double)];
        const auto primitive = [&](const cd* v) { return coprime(v + k, n - k); };
        // No vector is shorter than the g_j of its last row, so most need no search.
        const bool shortest =
            *std::min_element(basis.norm + k, basis.norm + n) >= basis.norm[k];
        if (!shortest && find_shorter(basis, k, k, basis.norm[k], primitive, budget, x))
            insert_row(basis, k, x);
        basis.size_reduce(k);
    }
}

//! Each row becomes the shortest vector that extends the rows before it towards a basis.
template <class Lattice>
void reduce_minkowski(Lattice& basis, search_budget& budget)
{
    const int n = basis.size();
    for (int k = 0; k < n; ++k) {
        basis.lll(search_delta, k);
        basis.size_reduce(k);
        cd x[sizeof(basis.norm) / sizeof(double)];
        const auto primitive = [&](const cd* v) { return coprime(v + k, n - k); };
        if (find_shorter(basis, 0, k, basis.row_length(k), primitive, budget, x))
            insert_row(basis, k, x);
    }
}

} // namespace gr::intforce::core
