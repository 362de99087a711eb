// SPDX-License-Identifier: GPL-3.0-or-later
// Lets a function of the user's choose A, on the channels that a built-in method gets.
#pragma once

#include "sections.h"

#include <map>

namespace gr::intforce::core {

//! Gathers channels from many frames or bursts, so that the function is seldom called.
class offers
{
public:
    //! Writes an A for each of `count` channels. H is finite, and the noise positive.
    using chooser = std::function<void(
        antennas size, size_t count, const cd* H, const double* noise_var, cf* A)>;

    //! Notes a section's channels. Its part of the A stream is counted from `entry`.
    void ask(const section& frames, plain_link& link, bool coded, size_t entry = 0);

    //! The whole A stream, from one call of `choose` for each size of channel.
    std::vector<cf> answer(const chooser& choose) const;

private:
    //! Where the answers from `question` on go: to `count` intervals, which may share
    //! one.
    struct place {
        size_t question, entry, count;
        bool shared;
    };
    struct batch {
        void add(channel_stream channels, size_t count);
        size_t questions() const { return noise_var.size() / size.n_rx; }

        antennas size;
        std::vector<cd> H = {};
        std::vector<double> noise_var = {};
        std::vector<place> places = {};
    };

    std::map<std::pair<int, int>, batch> d_batches;
    size_t d_entries = 0;
};

} // namespace gr::intforce::core
