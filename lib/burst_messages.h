// SPDX-License-Identifier: GPL-3.0-or-later
// The messages of burst_assembler. docs/packets.md describes their keys.
#pragma once

#include "burst/back_end.h"
#include <gnuradio/basic_block.h>
#include <map>

namespace gr::intforce {

//! Publishes the intact packets among `end.arrived()` that are `fresh`. Returns their
//! bytes.
size_t publish_packets(const core::burst::back_end& end,
                       gr::basic_block& block,
                       const std::vector<bool>& fresh);

//! The given values, and the metadata of the latest burst without its channel.
pmt::pmt_t status_of(const core::burst::back_end& end,
                     const std::map<std::string, long>& counters,
                     const std::map<std::string, double>& rates);

} // namespace gr::intforce
