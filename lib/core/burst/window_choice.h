// SPDX-License-Identifier: GPL-3.0-or-later
// Where each antenna's FFT windows meet the least interference between symbols.
#pragma once

#include "tuning.h"

namespace gr::intforce::core::burst {

constexpr int window_search = 9; // samples either side of the mean path's centred window

using window_costs = Eigen::Array<float, 2 * window_search + 1, 1>;

//! The cost of moving the windows by each number of samples in that range.
window_costs interference_costs(const cf* y, const tuning::antenna& a, double carrier);

int best_move(const window_costs& costs);

} // namespace gr::intforce::core::burst
