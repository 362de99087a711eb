// SPDX-License-Identifier: GPL-3.0-or-later
// Soft output, behind dsp/soft.py.
#include "common.h"
#include <gnuradio/intforce/core/soft_detection.h>

#include <atomic>

namespace {

template <class Complex>
py::tuple soft_detect(const dense<Complex>& Y,
                      const dense<cd>& H,
                      const dense<double>& noise_var,
                      int order,
                      core::soft_method how,
                      uint64_t work_limit,
                      int threads)
{
    const channel_batch channels(H, noise_var);
    const core::qam constellation(order);
    const py::ssize_t n = channels.size.n_tx, n_rx = channels.size.n_rx, T = Y.shape(2);
    const py::ssize_t width = 2 * constellation.bits;
    require_shape(Y, { channels.count, n_rx, T });
    dense<float> ratios({ channels.count, n, T, width });
    const Complex* from = Y.data();
    float* to = ratios.mutable_data();
    std::atomic<bool> finite{ true };
    const auto work = [&](size_t begin, size_t end, core::search_budget& budget) {
        core::channel link;
        const Complex* y[core::max_antennas];
        float* rows[core::max_antennas];
        for (size_t k = begin; k < end; ++k) {
            channels.read(k, link);
            for (int r = 0; r < n_rx; ++r)
                y[r] = from + (k * n_rx + r) * T;
            for (int i = 0; i < n; ++i)
                rows[i] = to + (k * n + i) * T * width;
            if (!core::soft_detect(
                    channels.size, constellation, how, link, y, T, rows, budget))
                finite = false;
        }
    };
    core::search_budget budget = interruptible(work_limit);
    {
        const py::gil_scoped_release release;
        budget.spread(channels.count, threads, work);
    }
    return py::make_tuple(ratios, finite.load(), budget.hits());
}

} // namespace

void bind_soft(py::module_& m)
{
    py::enum_<core::soft_method>(m, "SoftMethod")
        .value("ml", core::soft_method::ml)
        .value("mmse", core::soft_method::mmse);
    m.def("soft_detect", soft_detect<cf>);
    m.def("soft_detect", soft_detect<cd>);
}
