// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"
#include <cstdint>
#include <deque>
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
 * hides a burst. With a spare antenna it does the same on the whitened samples, where a
 * strong interferer is left in one row only.
 */
class sync_search
{
public:
    static constexpr int step = simd::sync_step;
    static constexpr int look_back = 5 * step;

    explicit sync_search(int n_rx);

    //! Takes `steps` times `step` finite samples of each antenna, the first being number
    //! `first`.
    void scan(const antenna_samples& y,
              size_t steps,
              int64_t first,
              std::deque<candidate>& found);

private:
    static constexpr int memory = 8; //!< steps kept from one call to the next

    const cd* coefficients(int index) const { return &d_coefficients[index * d_width]; }
    double metric(int index, int first_row) const;
    bool is_peak(int index) const;
    candidate describe(int index) const;

    int d_n_rx, d_width;
    double d_threshold;
    std::vector<cd> d_coefficients;
    std::vector<double> d_metric;
};

} // namespace gr::intforce::core::burst
