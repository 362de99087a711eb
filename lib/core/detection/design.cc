// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver for one channel, as a block of one.
#include "lane_designs.h"

namespace gr::intforce::core {

method parse_method(const std::string& name)
{
    for (const method_row& row : method_table)
        if (name == row.name)
            return row.id;
    std::string all;
    for (const method_row& row : method_table)
        all += (all.empty() ? "" : ", ") + std::string(row.name);
    throw std::invalid_argument("method='" + name + "' is not one of " + all);
}

whitened_channel::whitened_channel(antennas size, const channel& link) : antennas(size)
{
    for (int r = 0; r < n_rx; ++r) {
        const cd* row = link.H + r * n_tx;
        double rms = link.noise_rms[r];
        for (int t = 0; t < n_tx; ++t)
            rms = std::max(rms, 1e-6 * peak(row[t]));
        weight[r] = rms > 1e-300 ? 1 / rms : 0; // a silent antenna is left out
        for (int t = 0; t < n_tx; ++t)
            H[r * n_tx + t] = row[t] * weight[r];
    }
}

void design(antennas size,
            const channel& link,
            const design_options& options,
            search_budget& budget,
            filter_design& result)
{
    lane_designs block(size, options.method);
    block.load(source_of(&link), 0, 1);
    block.choose(options, budget);
    block.complete(true);
    block.read(0, result, size.n_tx, size.n_rx);
}

bool is_valid_combination(const cd* A, int n)
{
    bool whole = true;
    for (int i = 0; i < n * n; ++i)
        whole &= (nearest(A[i]) == A[i]) & (peak(A[i]) < 0x1p24);
    return whole && modular_inverse(A, n).valid;
}

} // namespace gr::intforce::core
