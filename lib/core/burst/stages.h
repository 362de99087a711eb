// SPDX-License-Identifier: GPL-3.0-or-later
// The filter, the slicer, the solver and the decoder on one burst, laid out as the
// blocks' streams are.
//
// A burst's intervals come row by row of its layout, 48 to a row. Each has one item of H
// and of the noise, and one of A and of the rule; with a precoder, as many as hold its
// larger A.
#pragma once

#include "coding/offers.h"
#include "layout.h"

namespace gr::intforce::core::burst {

//! Items of A, or of the rule, for each interval.
inline int matrix_items(const layout& shape)
{
    return shape.precoding->uses * shape.precoding->uses;
}

class filter_stage
{
public:
    //! The burst that the other calls are about. `correlation` may be null.
    void
    assign(const layout& shape, int n_rx, channel_stream channels, const cf* correlation);

    //! `entry` is where the burst begins on the A stream.
    void ask(offers& questions, size_t entry);

    //! `offered` is null, or has the burst's items of the A stream.
    spoilt_counts filter(const design_options& options,
                         const cf* const* in,
                         const cf* offered,
                         filtered_output out,
                         search_budget& budget);

private:
    const layout* d_shape = nullptr;
    plain_link d_link;
};

void slice_burst(const layout& shape,
                 filtered_input in,
                 uint8_t* const* residues,
                 search_budget& budget);

//! Residues to Gray labels. Returns how many A had no inverse.
size_t solve_burst(const layout& shape,
                   const uint8_t* const* residues,
                   const cf* A,
                   uint8_t* const* labels);

//! The stages that end in the `shape.bytes` bytes of a burst's frames.
class frame_stage
{
public:
    //! Returns how many A had no inverse.
    size_t solve(const layout& shape,
                 const uint8_t* const* residues,
                 const cf* A,
                 uint8_t* bytes);

    void
    decode(const layout& shape, filtered_input in, uint8_t* bytes, search_budget& budget);

private:
    frame_cache d_frames;
};

} // namespace gr::intforce::core::burst
