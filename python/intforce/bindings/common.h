// SPDX-License-Identifier: GPL-3.0-or-later
// What the bindings share. The Python layer words the errors for users; the checks here
// only keep a wrong call from touching memory that is not its own.
#pragma once

#include "detection/many_intervals.h"
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <atomic>

namespace py = pybind11;
namespace core = gr::intforce::core;
using core::cd;
using core::cf;

template <class T>
using dense = py::array_t<T, py::array::c_style>;

inline void require(bool condition, const char* what)
{
    if (!condition)
        throw py::value_error(what);
}

inline void require_shape(const py::array& array, std::vector<py::ssize_t> shape)
{
    require(std::equal(
                shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim()),
            "an array has the wrong shape");
}

//! A budget for work without the GIL. It gives way to Ctrl-C, and to a flowgraph's stop.
core::search_budget interruptible(uint64_t work_limit);

//! Runs `work` over the batch without the GIL, and returns how many searches hit the
//! limit.
inline uint64_t
run(size_t count, uint64_t work_limit, int threads, const core::search_budget::task& work)
{
    core::search_budget budget = interruptible(work_limit);
    const py::gil_scoped_release release;
    budget.spread(count, threads, work);
    return budget.hits();
}

using offered_A = std::optional<dense<cf>>;

/*!
 * H (count, n_rx, n_tx) in either precision, noise_var (count or 1, n_rx), any A, and any
 * Y (count, n_rx, length). An A that is not valid loses its interval.
 */
inline core::many_intervals intervals_of(const py::array& H,
                                         const dense<double>& noise_var,
                                         const offered_A& A,
                                         core::design_options options,
                                         const dense<cf>* Y = nullptr)
{
    const core::antennas size(H.shape(2), H.shape(1));
    const py::ssize_t count = H.shape(0), n_rx = size.n_rx, length = Y ? Y->shape(2) : 0;
    const bool single = py::isinstance<dense<cf>>(H), shared = noise_var.shape(0) == 1;
    require(single || py::isinstance<dense<cd>>(H), "H has the wrong type");
    require_shape(H, { count, n_rx, size.n_tx });
    require_shape(noise_var, { shared ? 1 : count, n_rx });
    if (A)
        require_shape(*A, { count, size.n_tx, size.n_tx });
    if (Y)
        require_shape(*Y, { count, n_rx, length });
    const core::simd::channel_source source{
        { single ? static_cast<const float*>(H.data()) : nullptr,
          single ? nullptr : static_cast<const double*>(H.data()),
          size_t(2 * n_rx * size.n_tx) },
        { nullptr, noise_var.data(), size_t(shared ? 0 : n_rx) },
        true
    };
    const core::spaced_rows<const cf> y{
        core::rows_of(Y ? Y->data() : nullptr, n_rx, length), size_t(n_rx * length)
    };
    options.stands_in = false;
    return { size, source,         0,       size_t(count),
             y,    size_t(length), options, A ? A->data() : nullptr };
}

//! Runs `work(part, budget)` on parts of `all`. Returns whether it always gave true, and
//! the hits.
template <class Work>
std::pair<bool, uint64_t>
run(const core::many_intervals& all, uint64_t work_limit, int threads, Work work)
{
    std::atomic<bool> finite{ true };
    const uint64_t hits =
        run(all.end, work_limit, threads, [&](size_t begin, size_t end, auto& budget) {
            core::many_intervals part = all;
            part.begin = begin;
            part.end = end;
            if (!work(part, budget))
                finite = false;
        });
    return { finite, hits };
}
