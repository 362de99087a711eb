// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::intforce::core::burst {

//! One antenna pair's channel on the used subcarriers.
using response = Eigen::Matrix<cf, n_used, 1>;

/*!
 * Removes noise of the given variances from `count` estimates of a response, which may
 * differ but have the same echoes. Returns the share of the noise that is left. Once a
 * common delay is taken out, a response is close to a polynomial in frequency whose
 * degree grows with the delay spread. The degree is chosen from the data, so a flat
 * channel is averaged over all subcarriers and a response that is not smooth is left as
 * it is.
 */
float smooth(response* h, const float* error_variances, int count);

} // namespace gr::intforce::core::burst
