// SPDX-License-Identifier: GPL-3.0-or-later
// Exact max-log ratios for any number of streams.
#pragma once

#include "design.h"
#include "lattice/lattice.h"

namespace gr::intforce::core {

/*!
 * The whitened channel in triangular form, with one chosen stream last: row j of filter y
 * is x[streams[j]] plus the later streams times basis.mu, with noise 1 / basis.norm[j].
 * The last row holds the chosen stream alone.
 */
struct stream_view {
    stream_view() : basis(0) {}

    //! From a design for `ml`, with `last` counted in that design's order.
    stream_view(antennas size, const filter_design<double>& ml, int last);

    int stream() const { return streams[basis.size() - 1]; }

    gram_schmidt<max_antennas> basis;
    int streams[max_antennas];
    cd filter[max_antennas][max_antennas];
};

/*!
 * The ratios of one finite vector y, given a view for each stream. `best` holds a guess
 * at each stream's levels, and is improved. Past its limit, the search keeps the other
 * streams at `best`, and so overstates the ratios.
 */
void search_ratios(antennas size,
                   const qam& constellation,
                   const stream_view* views,
                   const cd* y,
                   cd* best,
                   float* const* ratios,
                   search_budget& budget);

} // namespace gr::intforce::core
