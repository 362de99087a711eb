// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"
#include <Eigen/Core>
#include <vector>

namespace gr::intforce::core::burst {

//! What each antenna (a row) sent on used subcarrier u in the header's symbols.
template <class Use>
void for_each_header_matrix(const std::vector<cf>& points, Use use)
{
    Eigen::Matrix2cf X;
    for (int d = 0; d < n_data; d++) {
        X = Eigen::Map<const Eigen::Matrix2cf>(&points[d * n_tx * header_symbols])
                .transpose();
        use(data_subcarriers[d], X);
    }
    for (int i = 0; i < n_pilots; i++) {
        for (int antenna = 0; antenna < n_tx; antenna++)
            for (int j = 0; j < header_symbols; j++)
                X(antenna, j) = tracking_pilot(first_header_symbol + j, i, antenna);
        use(pilot_subcarriers[i], X);
    }
}

} // namespace gr::intforce::core::burst
