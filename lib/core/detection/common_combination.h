// SPDX-License-Identifier: GPL-3.0-or-later
// One A for all the intervals of a codeword, where they cannot each have their own.
#pragma once

#include "lane_designs.h"

namespace gr::intforce::core {

/*!
 * A square channel whose M is the mean of those of several. A row's mean noise on them is
 * its noise on this one, so any method's A for it is the one that suits them on average.
 */
struct mean_channel {
    mean_channel(antennas given, const simd::channel_source& source, size_t count);

    channel_stream stream() const { return { H, noise_rms }; }
    void choose(const design_options& options, search_budget& budget, cf* A) const;

    antennas size;
    cf H[max_entries];
    float noise_rms[max_antennas];
};

} // namespace gr::intforce::core
