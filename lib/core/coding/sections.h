// SPDX-License-Identifier: GPL-3.0-or-later
// The one way from samples to frames: for the stream blocks, for bursts and for sweeps.
#pragma once

#include "detection/common_combination.h"
#include "frame.h"
#include "interval_runs.h"

namespace gr::intforce::core {

//! A run of intervals, and where it begins on the streams.
struct section_row {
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
    //! One row of `count` intervals.
    static section row_of(int n_tx,
                          const precoder& precoding,
                          size_t length,
                          size_t count,
                          size_t group = 1);

    /*!
     * Whether the intervals of a codeword share one A. The decoder is fast with an A for
     * each interval only if there are two streams.
     */
    bool shares_A(bool coded) const
    {
        return coded && rows[0].run.streams() != 2 && group * rows.size() > 1;
    }

    //! The channel for which the codeword that begins at an interval gets its A.
    mean_channel codeword_channel(plain_link& link, size_t first) const;

    //! Chooses A, or takes the one `offered` for each interval, and applies B.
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

    std::vector<section_row> rows;
    size_t group = 1;
    size_t stride = 1; //!< a frame's interval g is number g * stride % group of its group
};

} // namespace gr::intforce::core
