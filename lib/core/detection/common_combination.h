// SPDX-License-Identifier: GPL-3.0-or-later
// One A for all the intervals of a codeword, where they cannot each have their own.
#pragma once

#include "detection_streams.h"

namespace gr::intforce::core {

//! choose_common() for channels as the blocks carry them.
void choose_common(antennas size,
                   channel_stream channels,
                   size_t count,
                   const design_options& options,
                   search_budget& budget,
                   cd* A);

class lane_designs;

//! The same in place of choose(), for the channels that a block has loaded.
void choose_common(lane_designs& block,
                   const design_options& options,
                   search_budget& budget);

} // namespace gr::intforce::core
