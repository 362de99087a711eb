// SPDX-License-Identifier: GPL-3.0-or-later
// Soft output, behind dsp/arrays.py and the blocks soft_detector and ofdm_detector.
#include "detection/many_intervals.h"
#include "streams.h"

#include <algorithm>

namespace {

py::tuple soft_detect(const dense<cf>& Y,
                      const py::array& H,
                      const dense<double>& noise_var,
                      const offered_A& offered,
                      int order,
                      core::design_options options,
                      uint64_t work_limit,
                      int threads)
{
    const auto all = intervals_of(H, noise_var, offered, options, &Y);
    const core::qam constellation(order);
    const size_t n = all.size.n_tx, T = all.length, width = 2 * constellation.bits;
    dense<float> ratios({ all.end, n, T, width });
    const core::spaced_rows<float> to{ core::rows_of(ratios.mutable_data(), n, T * width),
                                       n * T * width };
    const auto [finite, hits] =
        run(all, work_limit, threads, [&](auto& part, auto& budget) {
            return core::soft_detect(part, constellation, to, budget);
        });
    return py::make_tuple(ratios, finite, hits);
}

//! Returns how many intervals were spoilt, and how many searches hit the limit.
std::pair<size_t, uint64_t> soft_stream(int n_tx,
                                        int n_rx,
                                        int order,
                                        size_t payload,
                                        uint64_t work_limit,
                                        core::design_options options,
                                        size_t count,
                                        py::handle given,
                                        py::handle to)
{
    const core::antennas size(n_tx, n_rx);
    const core::qam constellation(order);
    const size_t width = payload * 2 * constellation.bits;
    const streams in{ given, count };
    auto y = in.rows<const cf>("y", n_rx, payload);
    const cf* H = in.one<const cf>("H", n_rx * n_tx);
    const float* noise_rms = in.one<const float>("noise", n_rx);
    const cf* A = in.optional<const cf>("A", n_tx * n_tx);
    options.stands_in = false;
    auto ratios = streams{ to, count }.rows<float>("ratios", n_tx, width);
    core::search_budget budget = interruptible(work_limit);
    const py::gil_scoped_release release;
    const auto channels = core::source_of(size, core::channel_stream{ H, noise_rms });
    const bool finite = core::soft_detect(
        { size, channels, 0, count, { y, payload }, payload, options, A },
        constellation,
        { ratios, width },
        budget);
    size_t spoilt = 0;
    for (size_t k = 0; k < count; ++k, H += n_rx * n_tx) {
        bool sound = std::any_of(H, H + n_rx * n_tx, [](cf h) { return h != 0.0f; });
        for (int r = 0; r < n_rx && !finite; ++r)
            sound &= core::are_finite(y[r] + k * payload, payload) &&
                     core::are_finite(H + r * n_tx, n_tx) &&
                     std::isfinite(noise_rms[k * n_rx + r]);
        spoilt += !sound;
    }
    return { spoilt, budget.hits() };
}

} // namespace

void bind_soft(py::module_& m)
{
    m.def("soft_detect", soft_detect);
    m.def("soft_stream", soft_stream);
}
