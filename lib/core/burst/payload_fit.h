// SPDX-License-Identifier: GPL-3.0-or-later
// A still burst's own payload as more training.
#pragma once

#include "detection/runs.h"
#include "layout.h"

namespace gr::intforce::core::burst {

/*!
 * Weighs the likely values of the first payload symbols through a first estimate of H,
 * and fits H again to them: one step of expectation-maximization. They outnumber the
 * training.
 */
class payload_fit
{
public:
    /*!
     * `first` holds the estimate for the 48 intervals of `payload`. `H` (n_used, n_rx,
     * n_tx) is the least-squares fit to the opening symbols, and its data subcarriers are
     * fitted again. Returns how many symbols went in: none if the burst is sure to decode
     * as it is.
     */
    int refit(const layout& shape,
              int n_rx,
              const cf* const* payload,
              channel_stream first,
              cf* H);

private:
    void filter(antennas size, const cf* const* y, channel_stream first, int symbols);

    std::vector<cf> d_heard, d_rows, d_A;
    std::vector<float> d_rules;
};

} // namespace gr::intforce::core::burst
