// SPDX-License-Identifier: GPL-3.0-or-later
// The stages of detection_streams.h, and the two that end in a frame's bytes.
#pragma once

#include "detection/detection_streams.h"
#include "frame.h"

namespace gr::intforce::core {

//! Solves to the bytes of an uncoded `format` with a group of one.
size_t solve_stream(frame& format,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* data);

//! Decodes to the bytes of a coded `format` with a group of one.
void decode_stream(
    frame& format, size_t count, filtered_input in, uint8_t* data, search_budget& budget);

} // namespace gr::intforce::core
