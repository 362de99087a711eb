// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lattice.h"
#include <gnuradio/intforce/core/estimation.h>

#include <stdexcept>

namespace gr::intforce::core {

channel_estimator::channel_estimator(antennas size, size_t pilots)
    : d_size(size), d_length(pilots)
{
    if (pilots <= size_t(size.n_tx))
        throw std::invalid_argument("there must be more pilots than transmit antennas");
    for (int t = 0; t < size.n_tx; ++t)
        for (uint64_t k = 0; k < pilots; ++k)
            d_pilots.push_back(
                std::polar(1.0, M_PI * (k * (k + 2 * t) % (2 * pilots)) / pilots));
}

void channel_estimator::estimate(const cf* const* y, channel& result) const
{
    const int n = d_size.n_tx;
    const double share = 1.0 / d_length;
    bool finite = true;
    for (int r = 0; r < d_size.n_rx; ++r) {
        // Doubles keep the difference of the two energies accurate up to the 120 dB that
        // counts.
        double energy = 0;
        for (size_t k = 0; k < d_length; ++k)
            energy += abs2(y[r][k]);
        finite &= std::isfinite(energy);
        for (int t = 0; t < n; ++t) {
            const cd* pilots = d_pilots.data() + t * d_length;
            cd sum = 0;
            for (size_t k = 0; k < d_length; ++k)
                sum += cd(y[r][k]) * std::conj(pilots[k]);
            result.H[r * n + t] = sum * share;
            energy -= abs2(sum) * share;
        }
        result.noise_rms[r] = std::sqrt(std::max(energy, 0.0) / (d_length - n));
    }
    if (!finite)
        result = channel();
}

} // namespace gr::intforce::core
