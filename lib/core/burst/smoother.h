// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"

namespace gr::intforce::core::burst {

//! One antenna pair's channel on the used subcarriers.
using response = Eigen::Matrix<cf, n_used, 1>;

/*!
 * Removes noise of the given variance from an estimated response. Once a common delay is
 * taken out, a response is close to a polynomial in frequency whose degree grows with the
 * delay spread. The degree is chosen from the data, so a flat channel is averaged over
 * all subcarriers and a response that is not smooth is left as it is.
 */
void smooth(response& h, float error_variance);

} // namespace gr::intforce::core::burst
