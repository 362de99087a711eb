// SPDX-License-Identifier: GPL-3.0-or-later
// One A for all the subcarriers of a codeword.
#pragma once

#include <gnuradio/intforce/core/streams.h>

namespace gr::intforce::core {

/*!
 * Writes to result.A the one A for a codeword that crosses `count` channels, and returns
 * false if MMSE promises fewer errors. The method must be an integer-forcing one.
 */
bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         const channel* links,
                         size_t count,
                         const design_options& options,
                         search_budget& budget,
                         filter_design& result);

/*!
 * The same for channels as the blocks carry them. Unless `offered` is null, it holds an A
 * for each channel, and the valid one that suits them all best takes the place of our
 * own.
 */
bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         channel_stream channels,
                         size_t count,
                         const cf* offered,
                         const design_options& options,
                         search_budget& budget,
                         cf* A);

} // namespace gr::intforce::core
