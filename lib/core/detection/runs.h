// SPDX-License-Identifier: GPL-3.0-or-later
// What the stages share beyond core/streams.h.
#pragma once

#include <gnuradio/intforce/core/streams.h>

#include <algorithm>
#include <cstring>

namespace gr::intforce::core {

struct spoilt_counts {
    size_t damaged = 0;  //!< by zeros, values that are not finite, or an invalid A
    size_t singular = 0; //!< otherwise sound; fading does this now and then

    size_t total() const { return damaged + singular; }
    void operator+=(spoilt_counts more)
    {
        damaged += more.damaged;
        singular += more.singular;
    }
};

//! choose_stream() and filter_stream(), with the two counts apart.
spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget);
spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         size_t payload,
                         size_t count,
                         const cf* const* in,
                         channel_stream channels,
                         const cf* given_A,
                         filtered_output out,
                         search_budget& budget);

//! Interval k's A and rule. B is left as it was.
void read_receiver(int n, filtered_input from, size_t k, filter_design& receiver);

//! Whether A has the same bits as the one before it, as it has along a codeword.
inline bool repeats(const cf* A, int n)
{
    return std::memcmp(A, A - n * n, n * n * sizeof(cf)) == 0;
}

//! Calls `use(k, inverse)` for each A, and returns how many had no inverse.
template <class Use>
size_t for_each_inverse(int n, size_t count, const cf* A, Use use)
{
    size_t invalid = 0;
    double parts[2 * max_entries];
    for (size_t k = 0; k < count;) {
        std::copy_n(reinterpret_cast<const float*>(A + k * n * n), 2 * n * n, parts);
        const modular_inverse inverse(reinterpret_cast<const cd*>(parts), n);
        do {
            invalid += !inverse.valid;
            use(k++, inverse);
        } while (k < count && repeats(A + k * n * n, n));
    }
    return invalid;
}

} // namespace gr::intforce::core
