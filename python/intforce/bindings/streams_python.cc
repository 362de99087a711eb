// SPDX-License-Identifier: GPL-3.0-or-later
// The stream kernels, called with a Python block's lists of input and output buffers.
#include "common.h"
#include <gnuradio/intforce/core/streams.h>
#include <gnuradio/thread/thread.h>

namespace {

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

//! The ports that if_filter writes and a slicer or decoder reads.
template <class Complex, class Real>
struct filtered_ports {
    filtered_ports(ports from, int n, size_t payload)
        : rows(from.rows<Complex>(n, payload)),
          stream{ rows.data(),
                  from.next<Complex>(n * n),
                  from.next<Real>(core::rule_length(n)) }
    {
    }

    std::array<Complex*, core::max_antennas> rows;
    core::filtered_stream<Complex, Real> stream;
};

//! Long searches give way when the flowgraph stops.
core::search_budget stoppable(uint64_t work_limit)
{
    return core::search_budget(work_limit, boost::this_thread::interruption_requested);
}

void estimate_stream(const core::channel_estimator& estimator,
                     size_t payload,
                     size_t count,
                     const py::list& inputs,
                     const py::list& outputs)
{
    const auto [n_tx, n_rx] = estimator.size();
    ports out(outputs, count);
    const auto samples =
        ports(inputs, count).rows<const cf>(n_rx, estimator.pilots() + payload);
    const auto payloads = out.rows<cf>(n_rx, payload);
    cf* H = out.next<cf>(n_rx * n_tx);
    float* noise = out.next<float>(n_rx);
    const py::gil_scoped_release release;
    core::estimate_stream(
        estimator, payload, count, samples.data(), payloads.data(), H, noise);
}

std::pair<size_t, uint64_t> filter_stream(int n_tx,
                                          int n_rx,
                                          core::design_options options,
                                          uint64_t work_limit,
                                          size_t payload,
                                          size_t count,
                                          const py::list& inputs,
                                          const py::list& outputs)
{
    const core::antennas size(n_tx, n_rx);
    ports in(inputs, count);
    const auto samples = in.rows<const cf>(n_rx, payload);
    const core::channel_stream channels{ in.next<const cf>(n_rx * n_tx),
                                         in.next<const float>(n_rx) };
    const cf* A = in.remain() ? in.next<const cf>(n_tx * n_tx) : nullptr;
    const filtered_ports<cf, float> out({ outputs, count }, n_tx, payload);
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    const size_t spoilt = core::filter_stream(
        size, options, payload, count, samples.data(), channels, A, out.stream, budget);
    return { spoilt, budget.hits() };
}

uint64_t slice_stream(int n,
                      int order,
                      uint64_t work_limit,
                      size_t payload,
                      size_t count,
                      const py::list& inputs,
                      const py::list& outputs)
{
    const core::qam constellation(order);
    const filtered_ports<const cf, const float> in({ inputs, count }, n, payload);
    const auto residues = ports(outputs, count).rows<uint8_t>(n, payload);
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::slice_stream(
        constellation, n, payload, count, in.stream, residues.data(), budget);
    return budget.hits();
}

size_t solve_to_labels(int n,
                       int order,
                       size_t payload,
                       size_t count,
                       const py::list& inputs,
                       const py::list& outputs)
{
    const core::qam constellation(order);
    ports in(inputs, count);
    const auto residues = in.rows<const uint8_t>(n, payload);
    const cf* A = in.next<const cf>(n * n);
    const auto labels = ports(outputs, count).rows<uint8_t>(n, payload);
    const py::gil_scoped_release release;
    return core::solve_stream(
        constellation, n, payload, count, residues.data(), A, labels.data());
}

size_t solve_to_bytes(core::frame& format,
                      size_t count,
                      const py::list& inputs,
                      const py::list& outputs)
{
    require(!format.coded() && format.group() == 1,
            "the frame must be one uncoded interval");
    const int n = format.n_tx();
    ports in(inputs, count);
    const auto residues = in.rows<const uint8_t>(n, format.symbols());
    const cf* A = in.next<const cf>(n * n);
    uint8_t* data = ports(outputs, count).next<uint8_t>(format.n_bytes());
    const py::gil_scoped_release release;
    return core::solve_stream(format, count, residues.data(), A, data);
}

uint64_t decode_stream(core::frame& format,
                       uint64_t work_limit,
                       size_t count,
                       const py::list& inputs,
                       const py::list& outputs)
{
    require(format.coded() && format.group() == 1,
            "the frame must be one coded interval");
    const filtered_ports<const cf, const float> in(
        { inputs, count }, format.n_tx(), format.symbols());
    uint8_t* data = ports(outputs, count).next<uint8_t>(format.n_bytes());
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::decode_stream(format, count, in.stream, data, budget);
    return budget.hits();
}

} // namespace

void bind_streams(py::module_& m)
{
    m.def("rule_length", core::rule_length);
    m.def("estimate_stream", estimate_stream);
    m.def("filter_stream", filter_stream);
    m.def("slice_stream", slice_stream);
    m.def("solve_to_labels", solve_to_labels);
    m.def("solve_to_bytes", solve_to_bytes);
    m.def("decode_stream", decode_stream);
}
