// SPDX-License-Identifier: GPL-3.0-or-later
// Between a header's bytes and the values on its data subcarriers.
#pragma once

#include "coding/codes.h"
#include "estimator.h"
#include "header.h"

namespace gr::intforce::core::burst {

//! One stream under Alamouti's code, so the header has full diversity and needs no A.
class header_coder
{
public:
    header_coder();

    //! (n_data, n_tx, header_symbols).
    std::vector<cf> encode(const packed_header& bytes);

    //! From each antenna's tile of the symbols before the payload.
    packed_header decode(const tile* preamble, const channel_state& link);

private:
    static constexpr int coded_bits = 2 * n_data * header_symbols;

    convolutional_code d_code;
    std::array<float, coded_bits> d_signs;
};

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
