// SPDX-License-Identifier: GPL-3.0-or-later
// Lattices over the Gaussian integers in Gram-Schmidt form, and the complex LLL
// algorithm.
#pragma once

#include "types.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::intforce::core {

inline double abs2(cd z) { return z.real() * z.real() + z.imag() * z.imag(); }

//! The larger of |Re z| and |Im z|: a size that cannot overflow.
inline double peak(cd z) { return std::max(std::abs(z.real()), std::abs(z.imag())); }

inline bool is_finite(cd z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); }

//! Rounds by pushing the fraction out of the mantissa; baseline x86-64 has no instruction
//! for it.
inline double nearest(double x)
{
    constexpr double shift = 0x1.8p52;
    return (x + shift) - shift;
}

inline cd nearest(cd z) { return { nearest(z.real()), nearest(z.imag()) }; }

//! The class of a Gaussian integer modulo 1+i.
inline unsigned parity(cd z) { return (int64_t(z.real()) + int64_t(z.imag())) & 1; }

inline double squared_length(const cd* v, int m)
{
    double sum = 0;
    for (int j = 0; j < m; ++j)
        sum += abs2(v[j]);
    return sum;
}

//! Removes from `v` its part along `g`, and returns the coefficient of that part.
inline cd project_out(cd* v, const cd* g, double inverse_norm, int m)
{
    cd dot = 0;
    for (int j = 0; j < m; ++j)
        dot += v[j] * std::conj(g[j]);
    dot *= inverse_norm;
    for (int j = 0; j < m; ++j)
        v[j] -= dot * g[j];
    return dot;
}

/*!
 * A basis b, held as b_i = g_i + sum over j < i of mu[i][j] g_j with orthogonal g and
 * norm[i] = |g_i|^2. Its Gram matrix is mu diag(norm) mu^H, with ones on the diagonal of
 * mu.
 *
 * `Fixed` makes the dimension equal to `Capacity` at compile time, so that the loops
 * unroll.
 */
template <int Capacity, bool Fixed = false>
struct gram_schmidt {
    explicit gram_schmidt(int n) : d_n(n) {}

    template <int C, bool F>
    explicit gram_schmidt(const gram_schmidt<C, F>& other) : d_n(other.size())
    {
        for (int i = 0; i < size(); ++i) {
            norm[i] = other.norm[i];
            for (int j = 0; j < i; ++j)
                mu[i][j] = other.mu[i][j];
        }
    }

    int size() const { return Fixed ? Capacity : d_n; }

    //! Modified Gram-Schmidt on rows of length m, which become g. A zero g_j gets
    //! mu[.][j] = 0.
    void orthogonalize(cd* rows, int m)
    {
        for (int j = 0; j < size(); ++j) {
            norm[j] = squared_length(rows + j * m, m);
            const double inverse = norm[j] > 0x1p-1000 ? 1 / norm[j] : 0;
            for (int i = j + 1; i < size(); ++i)
                mu[i][j] = project_out(rows + i * m, rows + j * m, inverse, m);
        }
    }

    //! The coefficient of g_j in the lattice vector with coefficients `a`.
    cd coordinate(const cd* a, int j) const
    {
        cd sum = a[j];
        for (int i = j + 1; i < size(); ++i)
            sum += a[i] * mu[i][j];
        return sum;
    }

    //! The squared length of the lattice vector with coefficients `a`.
    double length(const cd* a) const
    {
        double sum = 0;
        for (int j = 0; j < size(); ++j)
            sum += abs2(coordinate(a, j)) * norm[j];
        return sum;
    }

    //! Writes that vector in an orthonormal frame.
    void embed(const cd* a, cd* vector) const
    {
        for (int j = 0; j < size(); ++j)
            vector[j] = coordinate(a, j) * std::sqrt(norm[j]);
    }

    //! The squared length of b_i.
    double row_length(int i) const
    {
        double sum = norm[i];
        for (int j = 0; j < i; ++j)
            sum += abs2(mu[i][j]) * norm[j];
        return sum;
    }

    cd mu[Capacity][Capacity]; //!< only the part below the diagonal is used
    double norm[Capacity] = {};

private:
    int d_n;
};

//! A basis under reduction: the current rows are U times the rows it began with.
template <int Capacity, bool Fixed = false>
struct lattice : gram_schmidt<Capacity, Fixed> {
    using base = gram_schmidt<Capacity, Fixed>;
    using base::mu;
    using base::norm;
    using base::size;

    explicit lattice(int n) : base(n) { restart(); }

    template <int C, bool F>
    explicit lattice(const gram_schmidt<C, F>& basis) : base(basis)
    {
        restart();
    }

    void restart()
    {
        for (int i = 0; i < size(); ++i)
            for (int j = 0; j < size(); ++j)
                U[i][j] = i == j;
    }

    //! b_i -= q b_j, for j < i.
    void subtract(int i, int j, cd q)
    {
        mu[i][j] -= q;
        for (int k = 0; k < j; ++k)
            mu[i][k] -= q * mu[j][k];
        for (int k = 0; k < size(); ++k)
            U[i][k] -= q * U[j][k];
    }

    void size_reduce(int i, int j)
    {
        // With two rows, subtracting zero costs less than a branch that cannot be
        // predicted.
        if (Capacity == 2 || peak(mu[i][j]) > 0.5)
            subtract(i, j, nearest(mu[i][j]));
    }

    void size_reduce(int i)
    {
        for (int j = i - 1; j >= 0; --j)
            size_reduce(i, j);
    }

    //! Exchanges b_(k-1) and b_k.
    void exchange(int k)
    {
        const cd old = mu[k][k - 1];
        const double first = norm[k] + abs2(old) * norm[k - 1];
        const double ratio = norm[k - 1] / first;
        mu[k][k - 1] = std::conj(old) * ratio;
        norm[k] *= ratio;
        norm[k - 1] = first;
        for (int j = 0; j < k - 1; ++j)
            std::swap(mu[k][j], mu[k - 1][j]);
        for (int i = k + 1; i < size(); ++i) {
            const cd along = mu[i][k];
            mu[i][k] = mu[i][k - 1] - old * along;
            mu[i][k - 1] = along + mu[k][k - 1] * mu[i][k];
        }
        for (int j = 0; j < size(); ++j)
            std::swap(U[k][j], U[k - 1][j]);
    }

    /*!
     * Complex LLL (Gan, Ling and Mow, 2009) on the rows from `first` on. Returns the
     * number of exchanges, which is at most `max_exchanges`.
     */
    int lll(double delta, int first = 0)
    {
        // At delta = 1, rounding could exchange two rows of equal length for ever.
        delta = std::min(delta, 1 - 1e-12);
        int exchanges = 0;
        for (int k = first + 1; k < size() && exchanges < max_exchanges;) {
            size_reduce(k, k - 1);
            if (norm[k] < (delta - abs2(mu[k][k - 1])) * norm[k - 1]) {
                exchange(k);
                ++exchanges;
                k = std::max(k - 1, first + 1);
            } else {
                for (int j = k - 2; j >= 0; --j)
                    size_reduce(k, j);
                ++k;
            }
        }
        return exchanges;
    }

    static constexpr int max_exchanges = 1 << 20;

    cd U[Capacity][Capacity];
};

} // namespace gr::intforce::core
