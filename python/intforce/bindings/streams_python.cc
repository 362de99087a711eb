// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the stream link's blocks, which the sweeps use too.
#include "detection/pilot_watch.h"
#include "streams.h"

using core::section;

namespace {

section section_of(const core::frame& format, size_t count)
{
    require(count % format.group() == 0, "the intervals must make whole frames");
    return section::row_of(
        format.n_tx(), format.precoding(), format.symbols(), count, format.group());
}

core::interval_run
run_of(int n_tx, const std::string& precoder, size_t payload, size_t count)
{
    return section::row_of(n_tx, core::find_precoder(precoder), payload, count)
        .rows[0]
        .run;
}

//! What the filter writes, and a slicer or decoder reads.
template <class Complex, class Real>
struct filtered {
    filtered(streams from, const core::interval_run& run)
        : rows(from.rows<Complex>("By", run.n_tx, run.length)),
          stream{ rows.data(),
                  from.one<Complex>("A", run.streams() * run.streams()),
                  from.one<Real>("rule", run.rule_step) }
    {
    }

    core::row_pointers<Complex> rows;
    core::filtered_stream<Complex, Real> stream;
};

//! Returns the intervals that stand, the samples to drop after them, and the losses so
//! far.
std::tuple<size_t, size_t, size_t>
estimate_stream(const core::channel_estimator& estimator,
                core::pilot_watch& watch,
                size_t payload,
                size_t count,
                py::handle given,
                py::handle to)
{
    const auto [n_tx, n_rx] = estimator.size();
    const size_t length = estimator.pilots() + payload;
    const streams in{ given, count }, out{ to, count };
    const auto samples = in.rows<const cf>("y", n_rx, length);
    const auto payloads = out.rows<cf>("y", n_rx, payload);
    cf* H = out.one<cf>("H", n_rx * n_tx);
    float* noise = out.one<float>("noise", n_rx);
    cf* correlation = out.optional<cf>("corr", n_rx * n_rx);
    const py::gil_scoped_release release;
    core::estimate_stream(
        estimator, payload, count, samples.data(), payloads.data(), H, noise);
    if (correlation)
        core::estimate_correlation(
            estimator, payload, count, samples.data(), correlation);
    const auto [intervals, skip] = watch.review(count, samples.data(), { H, noise });
    return { intervals, skip, watch.losses() };
}

/*!
 * A comes from `choose`, from the field of that name, or else from the method. `group`
 * intervals make a frame. Returns how many were damaged, how many singular, and the work
 * limit's hits.
 */
std::tuple<size_t, size_t, uint64_t> filter_stream(int n_tx,
                                                   int n_rx,
                                                   const std::string& precoder,
                                                   size_t payload,
                                                   size_t group,
                                                   bool coded,
                                                   core::design_options options,
                                                   uint64_t work_limit,
                                                   py::handle choose,
                                                   size_t count,
                                                   py::handle given,
                                                   py::handle to)
{
    require(group > 0 && count % group == 0, "the intervals must make whole frames");
    const core::precoder& precoding = core::find_precoder(precoder);
    const section all = section::row_of(n_tx, precoding, payload, count, group);
    const core::interval_run& run = all.rows[0].run;
    const streams in{ given, count };
    core::plain_link link;
    link.assign(
        { n_tx, n_rx },
        precoding,
        { in.one<const cf>("H", n_rx * n_tx), in.one<const float>("noise", n_rx) },
        in.optional<const cf>("corr", n_rx * n_rx));
    const auto y = in.rows<const cf>("y", n_rx, payload);
    const cf* A = in.optional<const cf>("A", run.streams() * run.streams());
    const filtered<cf, float> out({ to, count }, run);
    core::search_budget budget = interruptible(work_limit);
    const py::gil_scoped_release release;
    std::vector<cf> chosen;
    if (!choose.is_none()) {
        core::offers questions;
        questions.ask(all, link, coded);
        A = (chosen = questions.answer(chooser_of(choose))).data();
        options.stands_in = false;
    }
    const auto spoilt = all.filter(link, coded, options, y.data(), A, out.stream, budget);
    return { spoilt.damaged, spoilt.singular, budget.hits() };
}

uint64_t slice_stream(int n,
                      int order,
                      const std::string& precoder,
                      size_t payload,
                      uint64_t work_limit,
                      size_t count,
                      py::handle given,
                      py::handle to)
{
    const core::interval_run run = run_of(n, precoder, payload, count);
    const filtered<const cf, const float> in({ given, count }, run);
    const auto residues = streams{ to, count }.rows<uint8_t>("r", n, payload);
    core::search_budget budget = interruptible(work_limit);
    const py::gil_scoped_release release;
    core::slice_intervals(core::qam(order), run, in.stream, residues.data(), budget);
    return budget.hits();
}

size_t solve_to_labels(int n,
                       int order,
                       const std::string& precoder,
                       size_t payload,
                       size_t count,
                       py::handle given,
                       py::handle to)
{
    const core::interval_run run = run_of(n, precoder, payload, count);
    const streams in{ given, count };
    const auto residues = in.rows<const uint8_t>("r", n, payload);
    const cf* A = in.one<const cf>("A", run.streams() * run.streams());
    const auto labels = streams{ to, count }.rows<uint8_t>("labels", n, payload);
    const py::gil_scoped_release release;
    return core::solve_intervals(
        core::qam(order), run, residues.data(), A, labels.data());
}

uint8_t* bytes_in(py::handle to, const core::frame& format, size_t count)
{
    return streams{ to, count / format.group() }.one<uint8_t>("bytes", format.n_bytes());
}

size_t solve_to_bytes(core::frame& format, size_t count, py::handle given, py::handle to)
{
    require(!format.coded(), "the frame must be uncoded");
    const section all = section_of(format, count);
    const streams in{ given, count };
    const auto residues = in.rows<const uint8_t>("r", format.n_tx(), format.symbols());
    const cf* A = in.one<const cf>("A", format.streams() * format.streams());
    uint8_t* data = bytes_in(to, format, count);
    const py::gil_scoped_release release;
    return all.solve(format, residues.data(), A, data);
}

uint64_t decode_stream(core::frame& format,
                       uint64_t work_limit,
                       size_t count,
                       py::handle given,
                       py::handle to)
{
    require(format.coded(), "the frame must be coded");
    const section all = section_of(format, count);
    const filtered<const cf, const float> in({ given, count }, all.rows[0].run);
    uint8_t* data = bytes_in(to, format, count);
    core::search_budget budget = interruptible(work_limit);
    const py::gil_scoped_release release;
    all.decode(format, in.stream, data, budget);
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
