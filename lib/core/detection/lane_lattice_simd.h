// SPDX-License-Identifier: GPL-3.0-or-later
// The lattice of lattice/lattice.h with a basis in each lane, and masks for its branches.
// choice_of_A_simd.cc says what this second copy gains.
#pragma once

#include "lanes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

//! N fixes the number of rows, or is 0 for up to ten. U keeps only `Columns` columns.
template <int N, int Columns = N, class Real = real>
struct lane_lattice {
    using complex = complex_of<Real>;
    using mask = mask_of<Real>;
    static constexpr int capacity = N ? N : 10;

    lane_lattice(int n = N) : d_n(n) {}

    //! Reads U from the planes of A, and mu and norm from the planes given.
    template <class Group>
    lane_lattice(Group g, int mu_plane, int norm_plane) : d_n(N)
    {
        for (int i = 0; i < N; ++i) {
            norm[i] = g.get(norm_plane + i);
            for (int j = 0; j < i; ++j)
                mu[i][j] = g.entry(mu_plane, plane_map::below(i, j));
            for (int j = 0; j < N; ++j)
                U[i][j] = g.entry(g.at().A, i * N + j);
        }
    }

    //! Writes U, mu and norm to the planes of A, coupling and noise.
    template <class Group>
    void save(Group g) const
    {
        const plane_map at = g.at();
        for (int i = 0; i < N; ++i) {
            g.put(at.noise + i, norm[i]);
            for (int j = 0; j < i; ++j)
                g.put(at.coupling, at.below(i, j), mu[i][j]);
            for (int j = 0; j < N; ++j)
                g.put(at.A, i * N + j, U[i][j]);
        }
    }

    int size() const { return N ? N : d_n; }

    void size_reduce(int i, int j)
    {
        const complex q = nearest(mu[i][j]);
        mu[i][j] = mu[i][j] - q;
        for (int k = 0; k < j; ++k)
            mu[i][k].subtract_product(q, mu[j][k]);
        for (int k = 0; k < Columns; ++k)
            U[i][k].subtract_product(q, U[j][k]);
    }

    /*!
     * In each lane, exchanges the first row that breaks the Lovász condition with the one
     * before it, as CLLL does next. Returns the lanes that had one. The others stay as
     * they are from then on.
     */
    mask step(Real delta)
    {
        const int n = size();
        mask broken[capacity], any{};
        Real first[capacity], ratio[capacity];
#pragma GCC unroll 4
        for (int k = 1; k < n; ++k) {
            size_reduce(k, k - 1);
            first[k] = norm[k] + abs2(mu[k][k - 1]) * norm[k - 1];
            ratio[k] = norm[k - 1] / first[k];
            const mask here = first[k] < delta * norm[k - 1];
            broken[k] = here & ~any;
            any |= here;
        }
#pragma GCC unroll 4
        for (int k = 1; k < n; ++k)
            exchange_rows(k, broken[k], first[k], ratio[k]);
        return any;
    }

    [[gnu::flatten]] void lll(double delta)
    {
        // Which rows are exchanged does not depend on the other entries of mu, so those
        // are reduced only often enough to keep them small.
        const int n = size();
        for (bool open = true; open;) {
            for (int round = 0; round < 4 && open; ++round)
                open = bits_of(step(all(delta)));
#pragma GCC unroll 4
            for (int i = 2; i < n; ++i)
#pragma GCC unroll 4
                for (int j = i - 2; j >= 0; --j)
                    size_reduce(i, j);
        }
    }

    /*!
     * Of two reduced rows, puts the shorter first in U. If they are still size-reduced
     * then, they reach the successive minima, and no candidate can improve on them.
     * Returns the lanes in which a part of mu is then above `limit`.
     */
    mask order_pair(Real limit)
    {
        const Real second = norm[1] + abs2(mu[1][0]) * norm[0];
        const mask shorter = second < norm[0];
        for (int j = 0; j < 2; ++j)
            exchange(shorter, U[0][j], U[1][j]);
        return peak(mu[1][0]) * norm[0] > limit * (shorter ? second : norm[0]);
    }

    complex mu[capacity][capacity];
    Real norm[capacity];
    complex U[capacity][Columns];

private:
    void exchange_rows(int k, mask where, Real first, Real ratio)
    {
        const complex old = mu[k][k - 1], fresh = conj(old) * ratio;
        mu[k][k - 1] = pick(where, fresh, old);
        norm[k] = where ? norm[k] * ratio : norm[k];
        norm[k - 1] = where ? first : norm[k - 1];
        for (int j = 0; j < k - 1; ++j)
            exchange(where, mu[k][j], mu[k - 1][j]);
        for (int i = k + 1; i < size(); ++i) {
            complex later = mu[i][k - 1], earlier = mu[i][k];
            later.subtract_product(old, mu[i][k]);
            earlier.add_product(fresh, later);
            mu[i][k] = pick(where, later, mu[i][k]);
            mu[i][k - 1] = pick(where, earlier, mu[i][k - 1]);
        }
        for (int j = 0; j < Columns; ++j)
            exchange(where, U[k][j], U[k - 1][j]);
    }

    int d_n;
};

/*!
 * Calls `step(first, fresh)` for each vector of `Lanes` pairs, in rounds, until that
 * returns no lane. The steps of a round overlap in the processor, and no branch waits for
 * one.
 */
template <int Lanes, class Step>
void in_rounds(size_t count, Step step)
{
    uint8_t open[max_block];
    size_t left = 0;
    for (size_t first = 0; first < count; first += Lanes) {
        open[left] = first;
        left += bits_of(step(first, true)) != 0;
    }
    while (const size_t before = left) {
        left = 0;
        for (size_t i = 0; i < before; ++i) {
            open[left] = open[i];
            left += bits_of(step(open[left], false)) != 0;
        }
    }
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
