// SPDX-License-Identifier: GPL-3.0-or-later
// burst_synchronizer's work: a synchronizer, and the bursts that wait for room on its
// outputs.
#pragma once

#include "radio_clock.h"

namespace gr::intforce::core::burst {

class front_end
{
public:
    struct outputs {
        cf* const* subcarriers; //!< for each antenna, with room for `room` samples
        size_t room;
        int32_t* formats; //!< this and the next have room for `side_room` items
        uint8_t* reports;
    };
    static constexpr size_t side_room = layout::most_items;
    static constexpr size_t format_length = sizeof(format_item) / sizeof(int32_t);

    explicit front_end(int n_rx) : d_kernel(n_rx) {}

    //! A radio's tags, at a sample counted from the next one to be fed.
    void note_time(int64_t ahead, uint64_t seconds, double fraction)
    {
        d_clock.note_time(d_kernel.end() + ahead, { seconds, fraction });
    }
    void note_rate(int64_t ahead, double rate)
    {
        d_clock.note_rate(d_kernel.end() + ahead, rate);
    }

    /*!
     * Takes `count` samples, writes the bursts that fit, and returns the items on each
     * output. With a `sample_rate` of 0, the tags give the rate.
     */
    std::vector<size_t>
    work(const cf* const* antennas, size_t count, double sample_rate, const outputs& out);

    void flush() { d_kernel.flush(d_waiting); }

    int n_rx() const { return d_kernel.n_rx(); }
    bool mid_burst() const { return d_kernel.mid_burst(); }
    bool has_waiting() const { return !d_waiting.empty(); }
    uint64_t bad_samples() const { return d_kernel.bad_samples(); }

private:
    synchronizer d_kernel;
    std::deque<arrival> d_waiting;
    radio_clock d_clock;
    uint64_t d_serial = 0;
};

} // namespace gr::intforce::core::burst
