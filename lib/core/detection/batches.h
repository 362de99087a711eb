// SPDX-License-Identifier: GPL-3.0-or-later
// design() and detect() for many channels at once, which is several times as fast. A
// channel's result does not depend on the others.
#pragma once

#include "design.h"

namespace gr::intforce::core {

//! Channels laid end to end. H is in one precision, and the other pointer is null.
struct channel_array {
    const cf* H_single;
    const cd* H_double;
    const double* noise_var; //!< n_rx for each channel
    size_t noise_stride;     //!< n_rx, or 0 if all channels share them
    const cf* offered;       //!< an A for each channel, or null
};

/*!
 * Writes A, B and the effective noise of the channels numbered `begin` to `end`. Returns
 * false if one of those is not finite.
 */
bool design_batch(antennas size,
                  const channel_array& channels,
                  size_t begin,
                  size_t end,
                  const design_options& options,
                  search_budget& budget,
                  cd* A,
                  cd* B,
                  double* noise);

/*!
 * Writes their labels (n_tx by `length` each) from Y (n_rx by `length` each). Returns
 * false if a channel or a sample is not finite. `Complex` is cf or cd.
 */
template <class Complex>
bool detect_batch(antennas size,
                  const qam& constellation,
                  const channel_array& channels,
                  size_t begin,
                  size_t end,
                  const design_options& options,
                  search_budget& budget,
                  const Complex* Y,
                  size_t length,
                  uint8_t* labels);

} // namespace gr::intforce::core
