// SPDX-License-Identifier: GPL-3.0-or-later
// One channel, whitened, for the searches that work outside the lanes of lane_designs.h.
#pragma once

#include "design.h"
#include "lattice/lattice.h"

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

    cd H[capacity * capacity];
    double weight[capacity];

private:
    antennas d_size;
};

} // namespace gr::intforce::core
