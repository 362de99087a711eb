// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning.h"

#include "detection/rows.h"
#include "fourier.h"

namespace gr::intforce::core::burst {

void tuning::transform(const antenna_samples& y, const columns& wanted, tile* bins) const
{
    uninitialized<symbol_samples> mixed;
    std::array<cf, tile::width> turns;
    for (int j = 0; j < tile::width; j++)
        turns[j] = phasor(-carrier * (wanted[j].symbol * symbol_size + wanted[j].late));
    for (int r = 0; r < n_rx; r++) {
        const antenna& a = antennas[r];
        const cf common = a.gain * phasor(-carrier * a.window);
        simd::window windows[tile::width];
        for (int j = 0; j < tile::width; j++) {
            const cf* const first =
                y[r] + wanted[j].symbol * symbol_size + a.window + wanted[j].late;
            const cf scale = common * turns[j];
            windows[j] = { reinterpret_cast<const float*>(first),
                           { a.dc.real(), a.dc.imag() },
                           { scale.real(), scale.imag() } };
        }
        symbol_kernels().mix(windows,
                             reinterpret_cast<const float*>(mixer.data()),
                             reinterpret_cast<float*>(mixed.value.at));
        fourier_transform(mixed.value, bins[r]);
    }
}

void tuning::transform_preamble(const antenna_samples& y, tile* bins) const
{
    static_assert(first_payload_symbol == tile::width);
    columns wanted;
    for (int symbol = 0; symbol < tile::width; symbol++)
        wanted[symbol] = { symbol, 0 };
    transform(y, wanted, bins);
}

} // namespace gr::intforce::core::burst
