// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::intforce::core::burst {


//! A place where the samples look like the sync symbols.
struct candidate {
    int64_t start;  //!< within about a prefix of the burst's first sample
    double carrier; //!< radians per sample, modulo four subcarriers
    std::array<float, max_antennas>
        weight; //!< how clearly each antenna heard it; sums to 1
};

/*!
 * Finds the sync symbols. It takes the correlation coefficient of samples 16 apart in two
 * windows a symbol apart, and sums over the antennas how strongly the two are opposed.
 * That is near 1 for each antenna that hears the sync symbols, and negative for anything
 * steady, such as a tone. Each window's mean is removed, so DC neither triggers it nor
 * hides a burst.
 */
class detector
{
public:
    static constexpr int step = 16;

    explicit detector(int n_rx);

    //! Takes `step` finite samples of each antenna. The `step` before them must be
    //! readable.
    std::optional<candidate> advance(const cf* const* antennas);

private:
    static constexpr int ring = 16;
    template <typename T>
    using recent = std::array<T, ring>;

    // In double, and summed afresh for each window: no scale overflows and no spike
    // lingers.
    struct antenna {
        recent<cd> sum{}, lagged{}, coefficient{};
        recent<double> energy{};
    };

    static int slot(int64_t index) { return index & (ring - 1); }
    cd coefficient(const antenna& a) const;
    bool is_peak(int64_t index) const;
    candidate describe(int64_t index) const;

    std::vector<antenna> d_antennas;
    recent<double> d_metric{};
    double d_threshold;
    int64_t d_now = -1;
};

} // namespace gr::intforce::core::burst
