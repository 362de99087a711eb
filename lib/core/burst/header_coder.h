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

} // namespace gr::intforce::core::burst
