// SPDX-License-Identifier: GPL-3.0-or-later
// Bursts on arrays: the modulator, and the two ends of dsp/burst/stages.py.
#include "burst/assembler.h"
#include "burst/best_mcs.h"
#include "burst/modulator.h"
#include "burst/side_streams.h"
#include "coding/code_table.h"
#include "streams.h"
#include <pmt/pmt.h>

using namespace pybind11::literals;
using namespace core::burst;

namespace {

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
        if (const int mcs = core::find_code(fields.code).mcs)
            out["mcs"] = mcs;
        out["order"] = fields.order;
        out["code"] = fields.code;
        out["group"] = fields.group;
        out["length"] = fields.length;
        out["precoder"] = fields.precoder;
        out["retrain"] = fields.retrain;
    }
    return out;
}

//! The keyword arguments of dsp.burst.Burst.
py::dict burst_fields(const report& found, bool has_payload)
{
    const int n_rx = found.n_rx;
    py::dict out = to_dict(found.status, found.fields);
    out["offset"] = found.offset;
    out["crc_ok"] = found.crc_ok;
    out["snr_db"] = snr_db(found);
    out["best_mcs"] = best_mcs(found);
    if (found.status == header_status::ok)
        out["samples"] = found.samples;
    out["level_dbfs"] = py::array_t<double>(n_rx, level_dbfs(found).data());
    if (has_payload)
        out["evm_db"] = evm_db(found);
    if (found.fields.retrain && has_payload)
        out["channel_change_db"] = channel_change_db(found);
    out["carrier_offset"] = found.carrier_offset;
    out["clock_offset_ppm"] = 1e6 * found.clock_offset;
    out["H"] = py::array_t<cf>({ n_used, n_rx, n_tx }, found.H.data());
    out["noise_var"] = py::array_t<double>(n_rx, found.noise);
    if (found.crc_ok)
        out["payload"] = to_bytes(found.payload);
    return out;
}

std::deque<arrival> feed(synchronizer& front, const py::list& antennas, size_t count)
{
    const auto rows = rows_in<const cf>(antennas, front.n_rx(), count);
    const py::gil_scoped_release release;
    std::deque<arrival> bursts;
    front.feed(rows.data(), count, bursts);
    return bursts;
}

void preview(synchronizer& front, const py::list& antennas, size_t count)
{
    front.preview(rows_in<const cf>(antennas, front.n_rx(), count).data(), count);
}

std::deque<arrival> flush(synchronizer& front)
{
    std::deque<arrival> bursts;
    front.flush(bursts);
    return bursts;
}

dense<int32_t> format(const arrival& burst)
{
    const format_item item = format_of(burst.shape.get());
    return dense<int32_t>(sizeof(item) / sizeof(int32_t), &item.known_symbols);
}

/*!
 * The fields of a Burst, and the packet as it was decoded, right or wrong. None for what
 * was no burst. `frames` is ignored for a burst without a payload, whose packet is empty.
 */
py::object conclude(assembler& last_stage, const arrival& burst, py::handle frames)
{
    const layout* const shape = burst.shape.get();
    const uint8_t* const bytes =
        shape ? items_in<const uint8_t>(frames, shape->bytes) : nullptr;
    report result = burst.result;
    if (!last_stage.conclude(result, shape, bytes))
        return py::none();
    return py::make_tuple(burst_fields(result, shape), to_bytes(result.payload));
}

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
    thread_local modulator own;
    {
        const py::gil_scoped_release unlocked;
        own.modulate(fields, reinterpret_cast<const uint8_t*>(payload.data()), antennas);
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
          [](const std::string& code) { return core::find_code(code).narrow_group; });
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

    py::class_<arrival>(m, "Arrival")
        .def("format", format)
        .def("subcarriers", [](py::object self) {
            const arrival& burst = self.cast<const arrival&>();
            return dense<cf>(burst.samples.size(), burst.samples.data(), self);
        });
    py::class_<synchronizer>(m, "ArraySynchronizer")
        .def(py::init<int>())
        .def("preview", preview)
        .def("feed", feed)
        .def("flush", flush)
        .def("horizon", &synchronizer::horizon)
        .def("bad_samples", &synchronizer::bad_samples);
    py::class_<assembler>(m, "ArrayAssembler")
        .def(py::init<>())
        .def("conclude", conclude);
    m.def("cancel_tones", [](const py::list& antennas, size_t count) {
        const int n_rx = core::antennas(n_tx, antennas.size()).n_rx;
        cancel_tones(rows_in<cf>(antennas, n_rx, count).data(), n_rx, count);
    });
}
