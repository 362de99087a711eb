// SPDX-License-Identifier: GPL-3.0-or-later
// The stream blocks' kernels on the burst link, where the format stream sizes all the
// others.
#include "burst/stages.h"
#include "burst_call.h"

using namespace core::burst;
using namespace pybind11::literals;

namespace {

/*!
 * How many bursts fit within `limits` items on each port, what they take there, and what
 * the next one would.
 */
py::tuple plan(const dense<int32_t>& formats,
               const std::vector<share>& shares,
               const std::vector<size_t>& limits)
{
    require(shares.size() == limits.size(), "each port needs a limit");
    std::vector<size_t> totals(shares.size()), next(shares.size());
    size_t count = 0;
    for (; count < formats.size() / format_length; count++) {
        const auto shape = read_format(formats.data(), count);
        bool fits = true;
        for (size_t i = 0; i < shares.size(); i++) {
            next[i] = items_of(shape.get(), shares[i]);
            fits &= totals[i] + next[i] <= limits[i];
        }
        if (!fits)
            return py::make_tuple(count, totals, next);
        for (size_t i = 0; i < shares.size(); i++)
            totals[i] += next[i];
    }
    for (size_t i = 0; i < shares.size(); i++)
        next[i] = shares[i] == share::one;
    return py::make_tuple(count, totals, next);
}

//! The ports that if_filter writes and a slicer or decoder reads.
template <class Complex, class Real>
struct filtered_cursor {
    explicit filtered_cursor(call& c)
        : rows(c.rows<Complex>("By", share::payload, n_tx)),
          A(c.one<Complex>("A", share::matrices, n_tx * n_tx)),
          rules(c.one<Real>("rule", share::matrices, core::rule_length(n_tx)))
    {
    }

    //! Valid until the next call.
    core::filtered_stream<Complex, Real> get()
    {
        return { (now = rows.rows()).data(), A.get(), rules.get() };
    }

    cursor<Complex> rows, A;
    cursor<Real> rules;
    core::row_pointers<Complex> now;
};

void estimate(estimator& stage, size_t count, py::handle given, py::handle to)
{
    const int n_rx = stage.n_rx();
    call c(count, given, to);
    auto in = c.rows<const cf>("y", share::subcarriers, n_rx);
    auto out = c.rows<cf>("y", share::payload, n_rx);
    auto H = c.one<cf>("H", share::intervals, n_rx * n_tx);
    auto noise = c.one<float>("noise", share::intervals, n_rx);
    auto correlation = c.optional<cf>("corr", share::intervals, n_rx * n_rx);
    c.run([&](const layout* shape) {
        if (shape)
            stage.estimate(*shape,
                           in.rows().data(),
                           out.rows().data(),
                           H.get(),
                           noise.get(),
                           correlation.get());
    });
}

//! What the estimator says of the channel.
struct channel_cursor {
    channel_cursor(call& c, int n_rx)
        : n_rx(n_rx),
          H(c.one<const cf>("H", share::intervals, n_rx * n_tx)),
          correlation(c.optional<const cf>("corr", share::intervals, n_rx * n_rx)),
          noise(c.one<const float>("noise", share::intervals, n_rx))
    {
    }

    filter_stage& into(filter_stage& stage, const layout& shape) const
    {
        stage.assign(shape, n_rx, { H.get(), noise.get() }, correlation.get());
        return stage;
    }

    int n_rx;
    cursor<const cf> H, correlation;
    cursor<const float> noise;
};

//! The A stream of all the call's bursts, as `choose` would have it.
std::vector<cf>
ask(call& c, filter_stage& stage, channel_cursor channels, py::handle choose)
{
    core::offers questions;
    size_t entry = 0;
    c.run([&](const layout* shape) {
        if (shape)
            channels.into(stage, *shape).ask(questions, entry);
        entry += items_of(shape, share::matrices) * n_tx * n_tx;
    });
    return questions.answer(chooser_of(choose));
}

//! As filter_stream(). The field A is 2 by 2, which is no use to a precoded burst.
std::tuple<size_t, size_t, uint64_t> filter(filter_stage& stage,
                                            int n_rx,
                                            core::design_options options,
                                            uint64_t work_limit,
                                            py::handle choose,
                                            size_t count,
                                            py::handle given,
                                            py::handle to)
{
    call c(count, given, to);
    auto in = c.rows<const cf>("y", share::payload, n_rx);
    channel_cursor channels(c, n_rx);
    auto A = c.optional<const cf>("A", share::intervals, n_tx * n_tx);
    std::vector<cf> chosen;
    if (!choose.is_none()) {
        chosen = ask(c, stage, channels, choose);
        A = c.at<const cf>(chosen.data(), share::matrices, n_tx * n_tx);
        options.stands_in = false;
    }
    filtered_cursor<cf, float> out(c);
    core::search_budget budget = interruptible(work_limit);
    core::spoilt_counts spoilt;
    c.run([&](const layout* shape) {
        if (!shape)
            return;
        const bool fits = !chosen.empty() || shape->precoding->is_plain();
        spoilt += channels.into(stage, *shape)
                      .filter(options,
                              in.rows().data(),
                              fits ? A.get() : nullptr,
                              out.get(),
                              budget);
    });
    return { spoilt.damaged, spoilt.singular, budget.hits() };
}

uint64_t slice(uint64_t work_limit, size_t count, py::handle given, py::handle to)
{
    call c(count, given, to);
    filtered_cursor<const cf, const float> in(c);
    auto residues = c.rows<uint8_t>("r", share::uncoded_payload, n_tx);
    core::search_budget budget = interruptible(work_limit);
    c.run([&](const layout* shape) {
        if (shape && !shape->coded)
            slice_burst(*shape, in.get(), residues.rows().data(), budget);
    });
    return budget.hits();
}

size_t solve(frame_stage& stage, size_t count, py::handle given, py::handle to)
{
    call c(count, given, to);
    auto residues = c.rows<const uint8_t>("r", share::uncoded_payload, n_tx);
    auto A = c.one<const cf>("A", share::matrices, n_tx * n_tx);
    const bool to_bytes = streams{ to, 1 }.has("bytes");
    auto out = to_bytes ? c.one<uint8_t>("bytes", share::uncoded_bytes)
                        : c.rows<uint8_t>("labels", share::uncoded_payload, n_tx);
    size_t invalid = 0;
    c.run([&](const layout* shape) {
        if (shape && !shape->coded)
            invalid +=
                to_bytes
                    ? stage.solve(*shape, residues.rows().data(), A.get(), out.get())
                    : solve_burst(
                          *shape, residues.rows().data(), A.get(), out.rows().data());
        else if (to_bytes)
            *out.get() = 0;
    });
    return invalid;
}

uint64_t decode(frame_stage& stage,
                uint64_t work_limit,
                size_t count,
                py::handle given,
                py::handle to)
{
    call c(count, given, to);
    filtered_cursor<const cf, const float> in(c);
    auto bytes = c.one<uint8_t>("bytes", share::coded_bytes);
    core::search_budget budget = interruptible(work_limit);
    c.run([&](const layout* shape) {
        if (shape && shape->coded)
            stage.decode(*shape, in.get(), bytes.get(), budget);
        else
            *bytes.get() = 0;
    });
    return budget.hits();
}

//! The fields of dsp.burst.shapes.Shape; None for a burst without a payload.
py::object describe(const dense<int32_t>& item)
{
    require(item.size() == format_length, "a format item has another length");
    const auto shape = read_format(item.data(), 0);
    if (!shape)
        return py::none();
    std::vector<std::array<cf, n_tx>> known;
    std::vector<double> known_at, rows_at;
    std::vector<int> row_symbols;
    for (int p = 0; p < shape->known_symbols(); p++) {
        known.push_back({ known_symbol(0, p), known_symbol(1, p) });
        known_at.push_back(shape->known_place(p));
    }
    for (const layout::row& row : shape->rows) {
        rows_at.push_back(shape->middle(row));
        row_symbols.push_back(row.count);
    }
    return py::dict("order"_a = shape->fields.order,
                    "coded"_a = shape->coded,
                    "precoder"_a = shape->fields.precoder,
                    "n_bytes"_a = shape->bytes,
                    "known"_a = known,
                    "known_at"_a = known_at,
                    "rows_at"_a = rows_at,
                    "row_symbols"_a = row_symbols);
}

} // namespace

void bind_burst_stages(py::module_& m)
{
    m.attr("format_length") = format_length;
    m.attr("most_items") = layout::most_items;
    py::enum_<share>(m, "Share")
        .value("one", share::one)
        .value("subcarriers", share::subcarriers)
        .value("payload", share::payload)
        .value("intervals", share::intervals)
        .value("matrices", share::matrices)
        .value("uncoded_payload", share::uncoded_payload)
        .value("uncoded_bytes", share::uncoded_bytes)
        .value("coded_bytes", share::coded_bytes);
    m.def("plan", plan);
    m.def("describe", describe);
    py::class_<estimator>(m, "Estimator").def(py::init<int>()).def("estimate", estimate);
    py::class_<filter_stage>(m, "Filter").def(py::init<>()).def("filter", filter);
    m.def("slice", slice);
    py::class_<frame_stage>(m, "Frames")
        .def(py::init<>())
        .def("solve", solve)
        .def("decode", decode);
}
