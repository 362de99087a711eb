// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of burst_synchronizer and burst_assembler.
#include "../burst_messages.h"
#include "burst/front_end.h"
#include "streams.h"

using namespace core::burst;
using namespace pybind11::literals;

namespace {

std::vector<size_t> work(front_end& end,
                         size_t count,
                         const py::list& inputs,
                         double sample_rate,
                         size_t room,
                         py::handle to)
{
    const int n_rx = end.n_rx();
    const auto antennas = rows_in<const cf>(inputs, n_rx, count);
    const streams out{ to, 1 };
    const auto rows = out.rows<cf>("y", n_rx, room);
    auto* const formats = out.one<int32_t>("format", end.side_room * end.format_length);
    auto* const reports = out.one<uint8_t>("report", end.side_room * report_item_bytes);
    std::optional<py::gil_scoped_release> release;
    if (count)
        release.emplace();
    return end.work(
        antennas.data(), count, sample_rate, { rows.data(), room, formats, reports });
}

//! The fields of back_end::progress, with what was heard of each burst that arrived.
py::tuple assemble(back_end& end, const py::list& inputs)
{
    const auto bytes = rows_in<const uint8_t>(inputs, end.inputs(), 0);
    std::vector<size_t> sizes;
    for (const py::handle buffer : inputs)
        sizes.push_back(py::reinterpret_borrow<py::array>(buffer).size());
    const back_end::progress done = [&] {
        const py::gil_scoped_release release;
        return end.assemble(bytes.data(), sizes);
    }();
    py::list bursts;
    for (const stamped_report& message : end.arrived()) {
        const heard h = heard_of(message.result);
        bursts.append(
            py::make_tuple(h.sequence, h.offset, h.samples, h.rx, h.tx, h.digest));
    }
    return py::make_tuple(done.taken, done.needed, bursts);
}

py::dict counters(const back_end& end)
{
    const back_end::counts& c = end.counters();
    return py::dict("header_failures"_a = c.header_failures,
                    "unknown_versions"_a = c.unknown_versions,
                    "bad_samples"_a = c.bad_samples);
}

py::tuple mishaps(const back_end& end)
{
    const back_end::counts& c = end.counters();
    return py::make_tuple(c.unserved, c.vanished, c.foreign_items);
}

} // namespace

void bind_burst_ends(py::module_& m)
{
    m.attr("report_item_bytes") = report_item_bytes;
    py::class_<front_end>(m, "Synchronizer")
        .def(py::init<int>())
        .def("note_time", &front_end::note_time)
        .def("note_rate", &front_end::note_rate)
        .def("flush", &front_end::flush)
        .def("work", &work)
        .def("mid_burst", &front_end::mid_burst)
        .def("has_waiting", &front_end::has_waiting)
        .def("bad_samples", &front_end::bad_samples);
    py::class_<back_end>(m, "Assembler")
        .def(py::init<bool, bool>())
        .def("assemble", &assemble)
        .def("publish",
             &gr::intforce::publish_packets,
             py::call_guard<py::gil_scoped_release>())
        .def("counters", &counters)
        .def("mishaps", &mishaps)
        .def("status", &gr::intforce::status_of);
}
