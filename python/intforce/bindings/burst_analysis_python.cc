// SPDX-License-Identifier: GPL-3.0-or-later
// The two ends of the burst receiver on arrays, for an analysis that runs the stages
// between them once for each method.
#include "burst/assembler.h"
#include "burst/bytes.h"
#include "burst/side_streams.h"
#include "common.h"
#include "detection/rows.h"

#include <cstring>

using namespace core::burst;

py::dict burst_fields(const report& found); // in burst_python.cc

namespace {

template <class T>
core::row_pointers<T> rows_in(const py::array& samples, T* first, int n_rx)
{
    require(samples.ndim() == 2 && samples.shape(0) == n_rx,
            "there must be one row of samples for each antenna");
    return core::rows_of(first, n_rx, samples.shape(1));
}

std::deque<arrival> feed(synchronizer& front, const dense<cf>& samples)
{
    std::deque<arrival> bursts;
    const auto rows = rows_in(samples, samples.data(), front.n_rx());
    front.feed(rows.data(), samples.shape(1), bursts);
    return bursts;
}

void preview(synchronizer& front, const dense<cf>& samples)
{
    front.preview(rows_in(samples, samples.data(), front.n_rx()).data(),
                  samples.shape(1));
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
    dense<int32_t> numbers(sizeof(item) / sizeof(int32_t));
    std::memcpy(numbers.mutable_data(), &item, sizeof(item));
    return numbers;
}

/*!
 * The fields of a Burst, and the packet as it was decoded, right or wrong. None for what
 * was no burst. `frames` is ignored for a burst without a payload, whose packet is empty.
 */
py::object conclude(assembler& last_stage, const arrival& burst, dense<uint8_t> frames)
{
    const layout* const shape = burst.shape.get();
    require(!shape || size_t(frames.size()) >= shape->bytes, "too few bytes");
    report result = burst.result;
    if (!last_stage.conclude(result, shape, shape ? frames.data() : nullptr))
        return py::none();
    if (!shape)
        return py::make_tuple(burst_fields(result), py::bytes());
    std::vector<uint8_t> plain(frames.data(), frames.data() + shape->bytes);
    whiten(burst.result.fields.sequence, plain.data(), plain.size());
    const auto* packet = reinterpret_cast<const char*>(&plain[shape->sequence_bytes]);
    return py::make_tuple(burst_fields(result), py::bytes(packet, shape->fields.length));
}

//! Subtracts steady tones from finite samples, in place, as the synchronizer does.
void cancel_tones(dense<cf> samples)
{
    const int n_rx = core::antennas(n_tx, samples.shape(0)).n_rx;
    const auto rows = rows_in(samples, samples.mutable_data(), n_rx);
    const size_t count = samples.shape(1), previewed = std::min<size_t>(count, 32768);
    std::vector<cf> start;
    for (int r = 0; r < n_rx; r++)
        start.insert(start.end(), rows[r], rows[r] + previewed);
    spur_canceller ahead(n_rx), canceller(n_rx);
    ahead.cancel(core::rows_of(start.data(), n_rx, previewed).data(), previewed);
    canceller.start_from(ahead, previewed);
    canceller.cancel(rows.data(), count);
}

} // namespace

void bind_burst_analysis(py::module_& m)
{
    py::class_<arrival>(m, "Arrival")
        .def("format", format)
        .def("samples", [](const arrival& burst) {
            return dense<cf>(burst.samples.size(), burst.samples.data());
        });
    py::class_<synchronizer>(m, "FirstStage")
        .def(py::init<int>())
        .def("preview", preview)
        .def("feed", feed)
        .def("flush", flush)
        .def("horizon", &synchronizer::horizon);
    py::class_<assembler>(m, "LastStage").def(py::init<>()).def("conclude", conclude);
    m.def("cancel_tones", cancel_tones, py::arg().noconvert());
}
