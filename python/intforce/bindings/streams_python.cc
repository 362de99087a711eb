// SPDX-License-Identifier: GPL-3.0-or-later
// The stream kernels, called with a Python block's lists of input and output buffers.
#include "coding/stages.h"
#include "detection/pilot_watch.h"
#include "ports.h"

namespace {

core::interval_run
run_of(int n_tx, const core::precoder& precoding, size_t payload, size_t count)
{
    precoding.check(n_tx, payload);
    return {
        n_tx, precoding.uses, payload, count, core::rule_length(n_tx * precoding.uses)
    };
}

//! The ports that if_filter writes and a slicer or decoder reads.
template <class Complex, class Real>
struct filtered_ports {
    filtered_ports(ports from, const core::interval_run& run)
        : rows(from.rows<Complex>(run.n_tx, run.length)),
          stream{ rows.data(),
                  from.next<Complex>(run.streams() * run.streams()),
                  from.next<Real>(run.rule_step) }
    {
    }

    std::array<Complex*, core::max_antennas> rows;
    core::filtered_stream<Complex, Real> stream;
};

//! Returns the intervals that stand, the samples to drop after them, and the losses so
//! far.
std::tuple<size_t, size_t, size_t>
estimate_stream(const core::channel_estimator& estimator,
                core::pilot_watch& watch,
                size_t payload,
                size_t count,
                const py::list& inputs,
                const py::list& outputs)
{
    const auto [n_tx, n_rx] = estimator.size();
    const size_t length = estimator.pilots() + payload;
    ports out(outputs, count);
    const auto samples = ports(inputs, count).rows<const cf>(n_rx, length);
    const auto payloads = out.rows<cf>(n_rx, payload);
    cf* H = out.next<cf>(n_rx * n_tx);
    float* noise = out.next<float>(n_rx);
    cf* correlation = out.remain() ? out.next<cf>(n_rx * n_rx) : nullptr;
    const py::gil_scoped_release release;
    core::estimate_stream(
        estimator, payload, count, samples.data(), payloads.data(), H, noise);
    if (correlation)
        core::estimate_correlation(
            estimator, payload, count, samples.data(), correlation);
    const auto [intervals, skip] = watch.review(count, samples.data(), { H, noise });
    return { intervals, skip, watch.losses() };
}

//! Returns how many intervals were damaged, how many singular, and the work limit's hits.
std::tuple<size_t, size_t, uint64_t> filter_stream(int n_tx,
                                                   int n_rx,
                                                   const std::string& precoder,
                                                   size_t payload,
                                                   bool external_A,
                                                   core::design_options options,
                                                   uint64_t work_limit,
                                                   size_t count,
                                                   const py::list& inputs,
                                                   const py::list& outputs)
{
    const core::antennas size(n_tx, n_rx);
    const core::precoder& precoding = core::find_precoder(precoder);
    const core::interval_run run = run_of(n_tx, precoding, payload, count);
    ports in(inputs, count);
    const auto samples = in.rows<const cf>(n_rx, payload);
    const core::channel_stream channels{ in.next<const cf>(n_rx * n_tx),
                                         in.next<const float>(n_rx) };
    const cf* A = external_A ? in.next<const cf>(run.streams() * run.streams()) : nullptr;
    const cf* correlation = in.remain() ? in.next<const cf>(n_rx * n_rx) : nullptr;
    const filtered_ports<cf, float> out({ outputs, count }, run);
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::plain_link link;
    link.assign(size, precoding, channels, correlation);
    const auto spoilt = core::filter_intervals(
        link, 0, run, options, samples.data(), A, false, out.stream, budget);
    return { spoilt.damaged, spoilt.singular, budget.hits() };
}

uint64_t slice_stream(int n,
                      int order,
                      const std::string& precoder,
                      size_t payload,
                      uint64_t work_limit,
                      size_t count,
                      const py::list& inputs,
                      const py::list& outputs)
{
    const core::qam constellation(order);
    const core::interval_run run =
        run_of(n, core::find_precoder(precoder), payload, count);
    const filtered_ports<const cf, const float> in({ inputs, count }, run);
    const auto residues = ports(outputs, count).rows<uint8_t>(n, payload);
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::slice_intervals(constellation, run, in.stream, residues.data(), budget);
    return budget.hits();
}

size_t solve_to_labels(int n,
                       int order,
                       const std::string& precoder,
                       size_t payload,
                       size_t count,
                       const py::list& inputs,
                       const py::list& outputs)
{
    const core::qam constellation(order);
    const core::interval_run run =
        run_of(n, core::find_precoder(precoder), payload, count);
    ports in(inputs, count);
    const auto residues = in.rows<const uint8_t>(n, payload);
    const cf* A = in.next<const cf>(run.streams() * run.streams());
    const auto labels = ports(outputs, count).rows<uint8_t>(n, payload);
    const py::gil_scoped_release release;
    return core::solve_intervals(constellation, run, residues.data(), A, labels.data());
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
    const cf* A = in.next<const cf>(format.streams() * format.streams());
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
        { inputs, count },
        run_of(format.n_tx(), format.precoding(), format.symbols(), count));
    uint8_t* data = ports(outputs, count).next<uint8_t>(format.n_bytes());
    core::search_budget budget = stoppable(work_limit);
    const py::gil_scoped_release release;
    core::decode_stream(format, count, in.stream, data, budget);
    return budget.hits();
}

} // namespace

void bind_streams(py::module_& m)
{
    py::class_<core::pilot_watch>(m, "PilotWatch")
        .def(py::init<const core::channel_estimator&, size_t>());
    m.def("rule_length", core::rule_length);
    m.def("estimate_stream", estimate_stream);
    m.def("filter_stream", filter_stream);
    m.def("slice_stream", slice_stream);
    m.def("solve_to_labels", solve_to_labels);
    m.def("solve_to_bytes", solve_to_bytes);
    m.def("decode_stream", decode_stream);
}
