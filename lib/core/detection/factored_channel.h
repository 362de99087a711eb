// SPDX-License-Identifier: GPL-3.0-or-later
// The one factorization from which every linear receiver follows.
#pragma once

#include "lattice/lattice.h"
#include <gnuradio/intforce/core/design.h>

namespace gr::intforce::core {

//! A channel scaled to unit noise on each antenna. N fixes a square size; 0 leaves it
//! open.
template <int N>
struct whitened_channel {
    static constexpr int capacity = N ? N : max_antennas;

    whitened_channel(antennas size, const channel& link) : d_size(size)
    {
        for (int r = 0; r < n_rx(); ++r) {
            const cd* row = link.H + r * n_tx();
            double rms = link.noise_rms[r];
            for (int t = 0; t < n_tx(); ++t)
                rms = std::max(rms, 1e-6 * peak(row[t]));
            weight[r] = rms > 1e-300 ? 1 / rms : 0; // a silent antenna is left out
            for (int t = 0; t < n_tx(); ++t)
                H[r * n_tx() + t] = row[t] * weight[r];
        }
    }

    int n_tx() const { return N ? N : d_size.n_tx; }
    int n_rx() const { return N ? N : d_size.n_rx; }
    double energy() const { return squared_length(H, n_rx() * n_tx()); }

    //! A regularization too small to bias zero forcing, which keeps it finite at any
    //! rank.
    double vanishing_ridge() const { return 1e-7 * std::sqrt(energy()) + 1e-30; }

    cd H[capacity * capacity];
    double weight[capacity];

private:
    antennas d_size;
};

/*!
 * M = (ridge^2 I + H^H H)^-1 as the Gram matrix of a lattice, together with M H^H. A
 * ridge of 1 gives MMSE and integer forcing.
 *
 * Orthogonalizing the columns of [H; ridge I] gives both without forming H^H H, which
 * would square the condition number.
 */
template <int N>
struct factored_channel {
    static constexpr int capacity = whitened_channel<N>::capacity;
    using metric = gram_schmidt<capacity, N != 0>;

    factored_channel(const whitened_channel<N>& white, double ridge) : M(white.n_tx())
    {
        const int n = white.n_tx(), n_rx = white.n_rx(), m = n_rx + n;
        // Taking the streams last to first makes the factor of M lower triangular.
        cd rows[capacity * 2 * capacity];
        const auto row = [&](int stream) { return rows + (n - 1 - stream) * m; };
        for (int t = 0; t < n; ++t) {
            for (int r = 0; r < n_rx; ++r)
                row(t)[r] = std::conj(white.H[r * n + t]);
            row(t)[n_rx + t] = ridge;
        }
        metric columns(n);
        columns.orthogonalize(rows, m);
        for (int j = 0; j < n; ++j) {
            M.norm[j] = 1 / columns.norm[n - 1 - j];
            for (int i = j + 1; i < n; ++i)
                M.mu[i][j] = std::conj(row(j)[n_rx + i]) / ridge;
            for (int r = 0; r < n_rx; ++r)
                d_filters[j][r] = row(j)[r] * (M.norm[j] * white.weight[r]);
        }
    }

    //! Writes b = a M H^H, whitening included, and returns the effective noise a M a^H.
    double filter_row(const cd* a, int n_rx, cd* __restrict b) const
    {
        double noise = 0;
        std::fill_n(b, n_rx, 0.0);
        for (int j = 0; j < M.size(); ++j) {
            const cd along = M.coordinate(a, j);
            noise += abs2(along) * M.norm[j];
            for (int r = 0; r < n_rx; ++r)
                b[r] += along * d_filters[j][r];
        }
        return noise;
    }

    metric M;

private:
    cd d_filters[capacity][capacity];
};

} // namespace gr::intforce::core
