// SPDX-License-Identifier: GPL-3.0-or-later
// The stages of detection/runs.h for links that may be precoded or have correlated noise.
#pragma once

#include "plain_link.h"

namespace gr::intforce::core {

//! Intervals of one shape, end to end on the streams.
struct interval_run {
    int n_tx;
    int uses;      //!< of the precoder
    size_t length; //!< channel uses in each
    size_t count;
    size_t rule_step; //!< floats from one interval's rule to the next

    int streams() const { return n_tx * uses; }
    size_t vectors() const { return length / uses; }
    simd::intervals shape() const { return { vectors(), count, length }; }

    //! The rows of interval k.
    template <class T>
    row_pointers<T> rows(T* const* in, size_t k) const
    {
        return unfolded(in, n_tx, uses, k * length, length);
    }
};

//! Runs filter_run() on the intervals of `link` from `first` on. All the pointers begin
//! at that interval.
spoilt_counts filter_intervals(plain_link& link,
                               size_t first,
                               const interval_run& run,
                               const design_options& options,
                               const cf* const* in,
                               const cf* given_A,
                               filtered_output out,
                               search_budget& budget);

void slice_intervals(const qam& constellation,
                     const interval_run& run,
                     filtered_input in,
                     uint8_t* const* residues,
                     search_budget& budget);

//! Solves to Gray labels. Returns how many A had no inverse.
size_t solve_intervals(const qam& constellation,
                       const interval_run& run,
                       const uint8_t* const* residues,
                       const cf* A,
                       uint8_t* const* labels);

} // namespace gr::intforce::core
