// SPDX-License-Identifier: GPL-3.0-or-later
#include "types.h"

#include <array>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::intforce::core {

antennas::antennas(int n_tx, int n_rx) : n_tx(n_tx), n_rx(n_rx)
{
    if (n_tx < 1 || n_tx > n_rx || n_rx > max_antennas)
        throw std::invalid_argument("n_tx=" + std::to_string(n_tx) +
                                    " and n_rx=" + std::to_string(n_rx) +
                                    " must satisfy 1 <= n_tx <= n_rx <= 8");
}

qam::qam(int order)
{
    if (order != 4 && order != 16 && order != 64 && order != 256)
        throw std::invalid_argument("order=" + std::to_string(order) +
                                    " is not one of 4, 16, 64, 256");
    bits = __builtin_ctz(order) / 2;
    levels = 1 << bits;
    step = std::sqrt(6.0 / (order - 1));
    centre = (levels - 1) / 2.0;
}

void modulate(const qam& constellation, const uint8_t* labels, size_t count, cf* x)
{
    std::array<float, 16> amplitude{};
    for (int level = 0; level < constellation.levels; ++level)
        amplitude[level ^ (level >> 1)] = constellation.point(level, 0).real();
    const int mask = constellation.levels - 1;
    for (size_t t = 0; t < count; ++t)
        x[t] = { amplitude[labels[t] & mask],
                 amplitude[(labels[t] >> constellation.bits) & mask] };
}

} // namespace gr::intforce::core
