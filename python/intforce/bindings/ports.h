// SPDX-License-Identifier: GPL-3.0-or-later
// A Python block's lists of input and output buffers, as pointers.
#pragma once

#include "common.h"
#include <gnuradio/thread/thread.h>

//! Hands out a block's buffers in port order, checking each for `count` intervals.
class ports
{
public:
    ports(const py::list& buffers, size_t count) : d_buffers(buffers), d_count(count) {}

    bool remain() const { return d_next < d_buffers.size(); }

    template <class T>
    T* next(size_t per_interval)
    {
        using checked = dense<std::remove_const_t<T>>;
        const py::object buffer = d_buffers[d_next++];
        require(py::isinstance<checked>(buffer), "a buffer has the wrong type");
        auto array = py::reinterpret_borrow<checked>(buffer);
        require(size_t(array.size()) >= d_count * per_interval, "a buffer is too short");
        if constexpr (std::is_const_v<T>)
            return array.data();
        else
            return array.mutable_data();
    }

    template <class T>
    std::array<T*, core::max_antennas> rows(int n, size_t per_interval)
    {
        std::array<T*, core::max_antennas> pointers{};
        for (int i = 0; i < n; ++i)
            pointers.at(i) = next<T>(per_interval);
        return pointers;
    }

private:
    const py::list& d_buffers;
    size_t d_count;
    size_t d_next = 0;
};

//! Long searches give way when the flowgraph stops.
inline core::search_budget stoppable(uint64_t work_limit)
{
    return core::search_budget(work_limit, boost::this_thread::interruption_requested);
}
