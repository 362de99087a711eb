// SPDX-License-Identifier: GPL-3.0-or-later
// What the bindings share. The Python layer words the errors for users; the checks here
// only keep a wrong call from touching memory that is not its own.
#pragma once

#include <gnuradio/intforce/core/design.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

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

//! A budget for work done without the GIL, which Ctrl-C ends with KeyboardInterrupt.
inline core::search_budget interruptible(uint64_t work_limit)
{
    return core::search_budget(work_limit, [] {
        const py::gil_scoped_acquire gil;
        if (PyErr_CheckSignals())
            throw py::error_already_set();
        return false;
    });
}

//! H (count, n_rx, n_tx) and noise_var (count, n_rx).
class channel_batch
{
public:
    channel_batch(const dense<cd>& H, const dense<double>& noise_var)
        : size(H.shape(2), H.shape(1)),
          count(H.shape(0)),
          d_H(H.data()),
          d_var(noise_var.data())
    {
        require_shape(H, { count, size.n_rx, size.n_tx });
        require_shape(noise_var, { count, size.n_rx });
    }

    void read(size_t k, core::channel& link) const
    {
        double rms[core::max_antennas];
        for (int r = 0; r < size.n_rx; ++r)
            rms[r] = std::sqrt(d_var[k * size.n_rx + r]);
        link.assign(size, d_H + k * size.n_rx * size.n_tx, rms);
    }

    const core::antennas size;
    const py::ssize_t count;

private:
    const cd* d_H;
    const double* d_var;
};
