// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/intforce/core/burst_decoder.h>
#include <gnuradio/intforce/core/burst_grid.h>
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
    }
    return out;
}

//! The keyword arguments of dsp.burst.Burst.
py::dict to_dict(const report& found)
{
    const int n_rx = found.noise.size(), shown = found.Y.size() / (n_data * n_rx);
    py::dict out = to_dict(found.status, found.fields);
    out["offset"] = found.offset;
    out["crc_ok"] = found.crc_ok;
    out["snr_db"] = 10 * std::log10(std::max(1e-10, found.snr));
    out["carrier_offset"] = found.carrier_offset;
    out["clock_offset_ppm"] = 1e6 * found.clock_offset;
    out["H"] = py::array_t<cf>({ n_used, n_rx, n_tx }, found.H.data());
    out["noise_var"] = py::array_t<double>(n_rx, found.noise.data());
    out["Y"] = py::array_t<cf>({ n_data, n_rx, shown }, found.Y.data());
    if (found.crc_ok)
        out["payload"] = to_bytes(found.payload);
    return out;
}

struct stream {
    explicit stream(int antennas) : n_rx(antennas), kernel(antennas) {}

    py::list feed(const std::vector<complex_array>& rows, const std::string& method)
    {
        if (rows.size() != n_rx)
            throw py::value_error("there must be one row of samples for each antenna");
        std::vector<const cf*> antennas;
        for (const complex_array& row : rows) {
            if (row.size() != rows[0].size())
                throw py::value_error("every antenna must have as many samples");
            antennas.push_back(row.data());
        }
        const size_t count = rows[0].size();
        return run(method,
                   [&](auto& bursts) { kernel.feed(antennas.data(), count, bursts); });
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
            out.append(to_dict(found));
        return out;
    }

    size_t n_rx;
    decoder kernel;
};

py::array_t<cf> modulate_bytes(
    const std::string& payload, uint32_t sequence, int order, std::string code, int group)
{
    std::vector<cf> samples;
    {
        const py::gil_scoped_release unlocked;
        const int length = std::min<size_t>(payload.size(), INT32_MAX);
        samples = modulate({ order, std::move(code), group, length, sequence },
                           reinterpret_cast<const uint8_t*>(payload.data()));
    }
    return py::array_t<cf>({ n_tx, int(samples.size()) / n_tx }, samples.data());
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

pmt::pmt_t to_pmt(const py::handle& value)
{
    if (py::isinstance<py::int_>(value))
        return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::float_>(value))
        return pmt::from_double(value.cast<double>());
    if (py::isinstance<py::str>(value))
        return pmt::intern(value.cast<std::string>());
    if (py::isinstance<py::array>(value)) {
        const auto values = value.cast<complex_array>();
        return pmt::init_c32vector(values.size(), values.data());
    }
    return value.cast<pmt::pmt_t>();
}

//! Built from Python, call by call, a PDU costs half as much as decoding its burst.
pmt::pmt_t make_pdu(const py::dict& entries, const std::string& payload)
{
    pmt::pmt_t metadata = pmt::make_dict();
    for (const auto& [key, value] : entries)
        metadata = pmt::dict_add(metadata, to_pmt(key), to_pmt(value));
    const auto* bytes = reinterpret_cast<const uint8_t*>(payload.data());
    return pmt::cons(metadata, pmt::init_u8vector(payload.size(), bytes));
}

} // namespace

void bind_burst(py::module_& parent)
{
    py::module_ m = parent.def_submodule("burst", "The burst link's kernels");
    std::array<int, n_used> frequencies;
    for (int u = 0; u < n_used; u++)
        frequencies[u] = frequency(u);
    m.attr("n_tx") = n_tx;
    m.attr("fft_size") = fft_size;
    m.attr("prefix") = prefix;
    m.attr("max_payload") = max_payload;
    m.attr("tone_amplitude") = tone_amplitude;
    m.attr("used_frequencies") = frequencies;
    m.attr("data_subcarriers") = data_subcarriers;

    m.def("modulate", &modulate_bytes);
    m.def("make_pdu", &make_pdu);
    m.def("parse_header", &parse_bytes);
    m.def("pack_header",
          [](int order, std::string code, int group, int length, uint32_t sequence) {
              return to_bytes(pack({ order, std::move(code), group, length, sequence }));
          });

    py::class_<stream>(m, "decoder")
        .def(py::init<int>())
        .def("feed", &stream::feed)
        .def("flush", &stream::flush)
        .def("horizon", [](const stream& s) { return s.kernel.horizon(); })
        .def("bad_samples", [](const stream& s) { return s.kernel.bad_samples(); });
}
