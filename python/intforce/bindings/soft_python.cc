// SPDX-License-Identifier: GPL-3.0-or-later
// Soft output, behind dsp/soft.py and the soft_detector block.
#include "ports.h"
#include <gnuradio/intforce/core/soft_detection.h>

#include <algorithm>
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

//! Returns how many intervals were spoilt, and how many searches hit the limit.
std::pair<size_t, uint64_t> soft_stream(int n_tx,
                                        int n_rx,
                                        int order,
                                        size_t payload,
                                        uint64_t work_limit,
                                        core::soft_method how,
                                        size_t count,
                                        const py::list& inputs,
                                        const py::list& outputs)
{
    const core::antennas size(n_tx, n_rx);
    const core::qam constellation(order);
    const size_t width = payload * 2 * constellation.bits;
    ports in(inputs, count);
    auto y = in.rows<const cf>(n_rx, payload);
    const cf* H = in.next<const cf>(n_rx * n_tx);
    const float* noise_rms = in.next<const float>(n_rx);
    auto ratios = ports(outputs, count).rows<float>(n_tx, width);
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::channel link;
    size_t spoilt = 0;
    for (size_t k = 0; k < count; ++k, H += n_rx * n_tx, noise_rms += n_rx) {
        link.assign(size, H, noise_rms);
        const bool finite = core::soft_detect(
            size, constellation, how, link, y.data(), payload, ratios.data(), budget);
        spoilt += !finite || std::all_of(link.H, link.H + n_rx * n_tx, [](cd h) {
            return h == 0.0;
        });
        for (int r = 0; r < n_rx; ++r)
            y[r] += payload;
        for (int i = 0; i < n_tx; ++i)
            ratios[i] += width;
    }
    return { spoilt, budget.hits() };
}

} // namespace

void bind_soft(py::module_& m)
{
    py::enum_<core::soft_method>(m, "SoftMethod")
        .value("ml", core::soft_method::ml)
        .value("mmse", core::soft_method::mmse);
    m.def("soft_detect", soft_detect<cf>);
    m.def("soft_detect", soft_detect<cd>);
    m.def("soft_stream", soft_stream);
}
