// SPDX-License-Identifier: GPL-3.0-or-later
// The buffers of a dsp.streams.Streams, as pointers.
#pragma once

#include "coding/offers.h"
#include "common.h"

//! A buffer that must hold so many items. It may be written unless T is const.
template <class T>
T* items_in(py::handle buffer, size_t items)
{
    using checked = dense<std::remove_const_t<T>>;
    require(py::isinstance<checked>(buffer), "a buffer has the wrong type");
    auto array = py::reinterpret_borrow<checked>(buffer);
    require(size_t(array.size()) >= items, "a buffer is too short");
    if constexpr (std::is_const_v<T>)
        return array.data();
    else
        return array.mutable_data();
}

//! The same for the first n of a list.
template <class T>
core::row_pointers<T> rows_in(const py::list& buffers, int n, size_t items)
{
    core::row_pointers<T> rows{};
    for (int i = 0; i < n; ++i)
        rows.at(i) = items_in<T>(buffers[i], items);
    return rows;
}

//! Hands out the fields by name, checking each for `count` intervals.
struct streams {
    bool has(const char* name) const { return !fields.attr(name).is_none(); }

    template <class T>
    T* one(const char* name, size_t per_interval) const
    {
        return items_in<T>(fields.attr(name), count * per_interval);
    }

    template <class T>
    T* optional(const char* name, size_t per_interval) const
    {
        return has(name) ? one<T>(name, per_interval) : nullptr;
    }

    template <class T>
    core::row_pointers<T> rows(const char* name, int n, size_t per_interval) const
    {
        return rows_in<T>(fields.attr(name), n, count * per_interval);
    }

    py::handle fields;
    size_t count;
};

//! A Python function of H and noise_var, which may be called without the GIL.
inline core::offers::chooser chooser_of(py::handle function)
{
    return [=](core::antennas size,
               size_t count,
               const cd* H,
               const double* noise_var,
               cf* A) {
        const py::gil_scoped_acquire gil;
        const size_t n = size.n_tx, n_rx = size.n_rx;
        const py::object chosen = function(dense<cd>({ count, n_rx, n }, H),
                                           dense<double>({ count, n_rx }, noise_var));
        core::copy_samples(items_in<const cf>(chosen, count * n * n), count * n * n, A);
    };
}
