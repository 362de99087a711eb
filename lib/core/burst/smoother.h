// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::intforce::core::burst {

//! Values on half the used subcarriers, outwards from the carrier, and then zeros.
using half_response = split<simd::expansion_width>;

//! One antenna pair's channel on the used subcarriers.
struct response {
    //! Reads it from, or writes it to, an array with its entries `spacing` apart.
    void read(const cf* values, int spacing);
    void write(cf* values, int spacing) const;

    half_response below = half_response::zeros(), above = half_response::zeros();
};

/*!
 * Removes noise of the given variances from `count` estimates of a response, which may
 * differ but have the same echoes. Returns the share of the noise that is left. Once a
 * common delay is taken out, a response is close to a polynomial in frequency whose
 * degree grows with the delay spread. The degree is chosen from the data, so a flat
 * channel is averaged over all subcarriers and a response that is not smooth is left as
 * it is. The delay is the mean one, unless `search` looks for one that needs fewer terms.
 */
float smooth(response* h, const float* error_variances, int count, bool search);

} // namespace gr::intforce::core::burst
