// SPDX-License-Identifier: GPL-3.0-or-later
// The one factorization from which every linear receiver follows.
#pragma once

#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

/*!
 * M = (ridge I + H^H H)^-1. Orthogonalizing the columns of [H; sqrt(ridge) I] gives it
 * and M H^H without forming H^H H, which would square the condition number. Taking the
 * streams last to first makes the factor of M lower triangular.
 */
template <class Real, int Streams, int Antennas>
struct lane_factors {
    using complex = complex_of<Real>;

    //! `H(i)` is an entry of the whitened channel.
    template <class Entry>
    lane_factors(int n, int n_rx, Real ridge, Entry H)
    {
        for (int t = 0; t < n; ++t)
            for (int r = 0; r < n_rx; ++r)
                columns[t][r] = H(r * n + t);
        for (int j = n - 1; j >= 0; --j) {
            Real length = ridge;
            for (int i = j + 1; i < n; ++i)
                length += abs2(mu[i][j]) * ridge;
            for (int r = 0; r < n_rx; ++r)
                length = plus_abs2(length, columns[j][r]);
            norm[j] = 1 / length;
            for (int t = 0; t < j; ++t) {
                complex dot = columns[t][0] * conj(columns[j][0]);
                for (int r = 1; r < n_rx; ++r)
                    dot.add_product(columns[t][r], conj(columns[j][r]));
                for (int i = j + 1; i < n; ++i)
                    dot.add_product(mu[i][t] * ridge, conj(mu[i][j]));
                mu[j][t] = dot * -norm[j];
                for (int r = 0; r < n_rx; ++r)
                    columns[t][r].add_product(mu[j][t], columns[j][r]);
                for (int i = j + 1; i < n; ++i)
                    mu[i][t].add_product(mu[j][t], mu[i][j]);
            }
        }
    }

    complex columns[Streams][Antennas]; //!< M H^H is mu diag(norm) times their conjugates
    complex mu[Streams][Streams];
    Real norm[Streams];
};

} // namespace gr::intforce::core::simd::INTFORCE_ISA
