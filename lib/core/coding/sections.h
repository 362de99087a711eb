// SPDX-License-Identifier: GPL-3.0-or-later
// The one way from samples to frames: for the stream blocks, for bursts and for sweeps.
#pragma once

#include "stages.h"

namespace gr::intforce::core {

//! A run of intervals, and where it begins on the streams.
struct stretch {
    size_t entry() const { return interval * run.streams() * run.streams(); }

    template <class T>
    row_pointers<T> from(T* const* streams) const
    {
        return advance(streams, run.n_tx, sample);
    }

    template <class Complex, class Real>
    filtered_stream<Complex, Real> from(filtered_stream<Complex, Real> all,
                                        const row_pointers<Complex>& rows) const
    {
        return { rows.data(), all.A + entry(), all.rules + interval * run.rule_step };
    }

    interval_run run;
    size_t interval = 0, sample = 0;
};

/*!
 * Frames side by side. Each takes `group` neighbouring intervals from every row, and the
 * rows follow each other in time. On OFDM the intervals of a row are its subcarriers.
 */
struct section {
    /*!
     * Chooses an A for each interval, or takes the one `offered`, and applies B. The
     * decoder is fast with an A for each interval only if there are two streams, so any
     * other number share one along a codeword.
     */
    spoilt_counts filter(plain_link& link,
                         bool coded,
                         design_options options,
                         const cf* const* in,
                         const cf* offered,
                         filtered_output out,
                         search_budget& budget) const;

    //! Uncoded frames. Returns how many A had no inverse.
    size_t solve(frame& format,
                 const uint8_t* const* residues,
                 const cf* A,
                 uint8_t* data) const;

    //! Coded frames.
    void
    decode(frame& format, filtered_input in, uint8_t* data, search_budget& budget) const;

    std::vector<stretch> rows;
    size_t group = 1;
    size_t stride = 1; //!< a frame's interval g is number g * stride % group of its group
};

} // namespace gr::intforce::core
