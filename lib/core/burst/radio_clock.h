// SPDX-License-Identifier: GPL-3.0-or-later
// The time and the sample rate at each sample, from a radio's tags.
#pragma once

#include "side_streams.h"
#include <map>

namespace gr::intforce::core::burst {

class radio_clock
{
public:
    struct reading {
        double rate; //!< in hertz; 0 if it is unknown, and then there is no time
        std::optional<instant> time;
    };

    void note_time(int64_t sample, instant time) { d_tags[sample].time = time; }
    void note_rate(int64_t sample, double rate) { d_tags[sample].rate = rate; }

    /*!
     * The samples that are asked for must not go back. A `given_rate` other than 0
     * overrides the tags, which a resampler leaves as they were.
     */
    reading at(int64_t sample, double given_rate)
    {
        // The paths can put the first burst's offset a little before the first sample.
        const int64_t reached = std::max<int64_t>(sample, 0);
        while (!d_tags.empty() && d_tags.begin()->first <= reached) {
            const auto [tagged, tag] = *d_tags.begin();
            d_state = { tag.rate ? tag.rate : d_state.rate,
                        tag.time ? tag.time : carried_to(tagged, given_rate).time };
            d_sample = tagged;
            d_tags.erase(d_tags.begin());
        }
        return carried_to(sample, given_rate);
    }

private:
    reading carried_to(int64_t sample, double given_rate) const
    {
        const double rate = given_rate ? given_rate : d_state.rate;
        if (!rate || !d_state.time)
            return { rate, std::nullopt };
        const double later = d_state.time->fraction + (sample - d_sample) / rate,
                     whole = std::floor(later);
        if (!(std::abs(whole) < 1e18) || double(d_state.time->seconds) + whole < 0)
            return { rate, std::nullopt };
        return { rate, instant{ d_state.time->seconds + int64_t(whole), later - whole } };
    }

    std::map<int64_t, reading> d_tags; //!< those still ahead
    reading d_state{};                 //!< at d_sample
    int64_t d_sample = 0;
};

} // namespace gr::intforce::core::burst
