// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/modulator.h"
#include "burst/report.h"
#include "coding/code_table.h"
#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <algorithm>
#include <cmath>

namespace py = pybind11;
using namespace pybind11::literals;
using namespace gr::intforce::core;
using namespace gr::intforce::core::burst;

namespace {

using complex_array = py::array_t<cf, py::array::c_style | py::array::forcecast>;

template <typename Bytes>
py::bytes to_bytes(const Bytes& bytes)
{
    return { reinterpret_cast<const char*>(bytes.data()), bytes.size() };
}

py::dict to_dict(header_status status, const header& fields)
{
    py::dict out("header_ok"_a = status == header_status::ok,
                 "unknown_version"_a = status == header_status::unknown);
    if (status == header_status::ok) {
        out["sequence"] = fields.sequence;
        out["order"] = fields.order;
        out["code"] = fields.code;
        out["group"] = fields.group;
        out["length"] = fields.length;
        out["precoder"] = fields.precoder;
        out["retrain"] = fields.retrain;
    }
    return out;
}

} // namespace

//! The keyword arguments of dsp.burst.Burst.
py::dict burst_fields(const report& found)
{
    const int n_rx = found.noise.size(), shown = found.Y.size() / (n_data * n_rx);
    py::dict out = to_dict(found.status, found.fields);
    out["offset"] = found.offset;
    out["crc_ok"] = found.crc_ok;
    out["snr_db"] = snr_db(found);
    if (found.status == header_status::ok)
        out["samples"] = found.samples;
    out["level_dbfs"] = py::array_t<double>(n_rx, level_dbfs(found).data());
    if (!found.Y.empty())
        out["evm_db"] = evm_db(found);
    if (found.fields.retrain && !found.Y.empty())
        out["channel_change_db"] = channel_change_db(found);
    out["carrier_offset"] = found.carrier_offset;
    out["clock_offset_ppm"] = 1e6 * found.clock_offset;
    out["H"] = py::array_t<cf>({ n_used, n_rx, n_tx }, found.H.data());
    out["noise_var"] = py::array_t<double>(n_rx, found.noise.data());
    out["Y"] = py::array_t<cf>({ n_data, n_rx, shown }, found.Y.data());
    if (found.crc_ok)
        out["payload"] = to_bytes(found.payload);
    return out;
}

namespace {

struct stream {
    explicit stream(int antennas) : n_rx(antennas), kernel(antennas) {}

    std::vector<const cf*> pointers(const std::vector<complex_array>& rows) const
    {
        if (rows.size() != n_rx)
            throw py::value_error("there must be one row of samples for each antenna");
        std::vector<const cf*> antennas;
        for (const complex_array& row : rows) {
            if (row.size() != rows[0].size())
                throw py::value_error("every antenna must have as many samples");
            antennas.push_back(row.data());
        }
        return antennas;
    }

    py::list feed(const std::vector<complex_array>& rows, const std::string& method)
    {
        const auto antennas = pointers(rows);
        const size_t count = rows[0].size();
        return run(method,
                   [&](auto& bursts) { kernel.feed(antennas.data(), count, bursts); });
    }

    void preview(const std::vector<complex_array>& rows)
    {
        const auto antennas = pointers(rows);
        kernel.preview(antennas.data(), rows[0].size());
    }

    py::list flush(const std::string& method)
    {
        return run(method, [&](auto& bursts) { kernel.flush(bursts); });
    }

    template <typename Step>
    py::list run(const std::string& method, Step step)
    {
        kernel.set_method(parse_method(method));
        std::vector<report> bursts;
        {
            const py::gil_scoped_release unlocked;
            step(bursts);
        }
        py::list out;
        for (const report& found : bursts)
            out.append(burst_fields(found));
        return out;
    }

    size_t n_rx;
    decoder kernel;
};

//! With `padding` zeros before and after it, and more up to a multiple of `pad_to`.
py::array_t<cf> modulate_bytes(const std::string& payload,
                               uint32_t sequence,
                               header fields,
                               size_t padding,
                               size_t pad_to)
{
    fields.length = std::min<size_t>(payload.size(), INT32_MAX);
    fields.sequence = sequence;
    const size_t burst = layout::of(fields)->samples();
    const size_t length = (burst + 2 * padding + pad_to - 1) / pad_to * pad_to;
    py::array_t<cf> samples({ size_t(n_tx), length });
    cf* antennas[n_tx];
    for (int antenna = 0; antenna < n_tx; antenna++) {
        cf* const row = samples.mutable_data(antenna);
        antennas[antenna] = std::fill_n(row, padding, 0);
        std::fill(row + padding + burst, row + length, 0);
    }
    {
        const py::gil_scoped_release unlocked;
        thread_modulator().modulate(
            fields, reinterpret_cast<const uint8_t*>(payload.data()), antennas);
    }
    return samples;
}

py::dict parse_bytes(const std::string& bytes)
{
    packed_header packed;
    if (bytes.size() != packed.size())
        throw py::value_error("a header has " + std::to_string(packed.size()) + " bytes");
    std::copy(bytes.begin(), bytes.end(), packed.begin());
    header fields{};
    const header_status status = parse(packed, fields);
    return to_dict(status, fields);
}

//! The bytes of a PDU, or None for anything else.
py::object pdu_bytes(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return py::none();
    size_t length = 0;
    const void* const bytes = pmt::uniform_vector_elements(pmt::cdr(message), length);
    return py::bytes(static_cast<const char*>(bytes), length);
}

//! The value of a key in a PDU's metadata, or None.
py::object pdu_entry(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    for (auto rest = pmt::car(message); pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const auto entry = pmt::car(rest);
            pmt::is_pair(entry) && pmt::eq(pmt::car(entry), key))
            return py::cast(pmt::cdr(entry));
    return py::none();
}

} // namespace

void bind_burst(py::module_& m)
{
    std::array<int, n_used> frequencies;
    for (int u = 0; u < n_used; u++)
        frequencies[u] = frequency(u);
    m.attr("n_tx") = n_tx;
    m.attr("fft_size") = fft_size;
    m.attr("prefix") = prefix;
    m.attr("max_payload") = max_payload;
    m.attr("group_sizes") = group_sizes;
    m.attr("least_retrain") = least_retrain;
    m.attr("most_retrain") = most_retrain;
    m.attr("tone_amplitude") = tone_amplitude;
    m.attr("used_frequencies") = frequencies;
    m.attr("data_subcarriers") = data_subcarriers;

    m.def("modulate", &modulate_bytes);
    m.def("pdu_bytes", &pdu_bytes);
    m.def("pdu_entry", &pdu_entry);
    m.def("parse_header", &parse_bytes);
    m.def("pack_header", [](header fields, int length, uint32_t sequence) {
        fields.length = length;
        fields.sequence = sequence;
        return to_bytes(pack(fields));
    });
    m.def("narrow_group",
          [](const std::string& code) { return find_code(code).narrow_group; });
    py::class_<header>(m, "Format")
        .def(py::init([](int order,
                         std::string code,
                         int group,
                         std::string precoder,
                         int retrain) {
            const header fields{ order, code, group, 1, 0, precoder, retrain };
            pack(fields);
            return fields;
        }));

    py::class_<stream>(m, "decoder")
        .def(py::init<int>())
        .def("feed", &stream::feed)
        .def("preview", &stream::preview)
        .def("flush", &stream::flush)
        .def("horizon", [](const stream& s) { return s.kernel.horizon(); })
        .def("bad_samples", [](const stream& s) { return s.kernel.bad_samples(); });
}
