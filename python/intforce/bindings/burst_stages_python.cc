// SPDX-License-Identifier: GPL-3.0-or-later
// The stream blocks' kernels on the burst link, where the format stream sizes all the
// others.
#include "burst/side_streams.h"
#include "burst/stages.h"
#include "ports.h"

#include <cstring>

using namespace core::burst;
using namespace pybind11::literals;

namespace {

constexpr size_t format_length = sizeof(format_item) / sizeof(int32_t);
using shapes = std::vector<std::shared_ptr<const layout>>;

std::shared_ptr<const layout> read_format(const int32_t* items, size_t index)
{
    format_item item;
    std::memcpy(&item, items + index * format_length, sizeof(item));
    return layout_of(item);
}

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

//! Ports of one kind, which move on burst by burst.
template <class T>
struct cursor {
    T* const* rows() const { return at.data(); }
    T* get() const { return at[0]; }

    void pass(const layout* shape)
    {
        for (int i = 0; i < n; i++)
            at[i] += items_of(shape, which) * width;
    }

    core::row_pointers<T> at{};
    int n = 0;
    share which = share::one;
    size_t width = 0;
};

//! One call of a block: `count` bursts, whose formats are its last input.
class call
{
public:
    call(size_t count, const py::list& inputs, const py::list& outputs)
        : d_in(inputs, 1), d_out(outputs, 1)
    {
        py::list last;
        last.append(inputs[inputs.size() - 1]);
        d_formats = ports(last, count).next<const int32_t>(format_length);
        for (size_t k = 0; k < count; k++)
            d_shapes.push_back(read_format(d_formats, k));
    }

    //! The next n ports: inputs if T is const, otherwise outputs. None of them gives
    //! null.
    template <class T>
    cursor<T> next(share which, size_t width = 1, int n = 1)
    {
        size_t total = 0;
        for (const auto& shape : d_shapes)
            total += items_of(shape.get(), which) * width;
        return { (std::is_const_v<T> ? d_in : d_out).template rows<T>(n, total),
                 n,
                 which,
                 width };
    }

    void pass_formats_on()
    {
        std::copy_n(d_formats,
                    d_shapes.size() * format_length,
                    next<int32_t>(share::one, format_length).get());
    }

    //! Calls `work` on each burst, with null for one without a payload, and without the
    //! GIL.
    template <class Work, class... Cursors>
    void run(Work work, Cursors&... cursors)
    {
        const py::gil_scoped_release release;
        for (const auto& shape : d_shapes) {
            work(shape.get());
            (cursors.pass(shape.get()), ...);
        }
    }

private:
    ports d_in, d_out;
    const int32_t* d_formats;
    shapes d_shapes;
};

//! The ports that if_filter writes and a slicer or decoder reads.
template <class Complex, class Real>
struct filtered_cursor {
    explicit filtered_cursor(call& c)
        : rows(c.next<Complex>(share::payload, 1, n_tx)),
          A(c.next<Complex>(share::matrices, n_tx * n_tx)),
          rules(c.next<Real>(share::matrices, core::rule_length(n_tx)))
    {
    }

    core::filtered_stream<Complex, Real> get() const
    {
        return { rows.rows(), A.get(), rules.get() };
    }

    void pass(const layout* shape)
    {
        rows.pass(shape);
        A.pass(shape);
        rules.pass(shape);
    }

    cursor<Complex> rows, A;
    cursor<Real> rules;
};

void estimate(estimator& stage,
              bool covariance,
              size_t count,
              const py::list& inputs,
              const py::list& outputs)
{
    const int n_rx = stage.n_rx();
    call c(count, inputs, outputs);
    auto in = c.next<const cf>(share::subcarriers, 1, n_rx);
    auto out = c.next<cf>(share::payload, 1, n_rx);
    auto H = c.next<cf>(share::intervals, n_rx * n_tx);
    auto noise = c.next<float>(share::intervals, n_rx);
    auto correlation = c.next<cf>(share::intervals, n_rx * n_rx, covariance);
    c.pass_formats_on();
    c.run(
        [&](const layout* shape) {
            if (shape)
                stage.estimate(*shape,
                               in.rows(),
                               out.rows(),
                               H.get(),
                               noise.get(),
                               correlation.get());
        },
        in,
        out,
        H,
        noise,
        correlation);
}

std::tuple<size_t, size_t, uint64_t> filter(filter_stage& stage,
                                            int n_rx,
                                            bool external_A,
                                            bool covariance,
                                            core::design_options options,
                                            uint64_t work_limit,
                                            size_t count,
                                            const py::list& inputs,
                                            const py::list& outputs)
{
    call c(count, inputs, outputs);
    auto in = c.next<const cf>(share::payload, 1, n_rx);
    auto H = c.next<const cf>(share::intervals, n_rx * n_tx);
    auto noise = c.next<const float>(share::intervals, n_rx);
    auto A = c.next<const cf>(share::intervals, n_tx * n_tx, external_A);
    auto correlation = c.next<const cf>(share::intervals, n_rx * n_rx, covariance);
    filtered_cursor<cf, float> out(c);
    c.pass_formats_on();
    core::search_budget budget = stoppable(work_limit);
    core::spoilt_counts spoilt;
    c.run(
        [&](const layout* shape) {
            if (shape)
                spoilt += stage.filter(*shape,
                                       n_rx,
                                       options,
                                       in.rows(),
                                       { H.get(), noise.get() },
                                       correlation.get(),
                                       A.get(),
                                       out.get(),
                                       budget);
        },
        in,
        H,
        noise,
        A,
        correlation,
        out);
    return { spoilt.damaged, spoilt.singular, budget.hits() };
}

uint64_t
slice(uint64_t work_limit, size_t count, const py::list& inputs, const py::list& outputs)
{
    call c(count, inputs, outputs);
    filtered_cursor<const cf, const float> in(c);
    auto residues = c.next<uint8_t>(share::uncoded_payload, 1, n_tx);
    core::search_budget budget = stoppable(work_limit);
    c.run(
        [&](const layout* shape) {
            if (shape && !shape->coded)
                slice_burst(*shape, in.get(), residues.rows(), budget);
        },
        in,
        residues);
    return budget.hits();
}

size_t solve(frame_stage& stage,
             bool to_bytes,
             size_t count,
             const py::list& inputs,
             const py::list& outputs)
{
    call c(count, inputs, outputs);
    auto residues = c.next<const uint8_t>(share::uncoded_payload, 1, n_tx);
    auto A = c.next<const cf>(share::matrices, n_tx * n_tx);
    auto out = to_bytes ? c.next<uint8_t>(share::uncoded_bytes)
                        : c.next<uint8_t>(share::uncoded_payload, 1, n_tx);
    size_t invalid = 0;
    c.run(
        [&](const layout* shape) {
            if (shape && !shape->coded)
                invalid +=
                    to_bytes ? stage.solve(*shape, residues.rows(), A.get(), out.get())
                             : solve_burst(*shape, residues.rows(), A.get(), out.rows());
            else if (to_bytes)
                *out.get() = 0;
        },
        residues,
        A,
        out);
    return invalid;
}

uint64_t decode(frame_stage& stage,
                uint64_t work_limit,
                size_t count,
                const py::list& inputs,
                const py::list& outputs)
{
    call c(count, inputs, outputs);
    filtered_cursor<const cf, const float> in(c);
    auto bytes = c.next<uint8_t>(share::coded_bytes);
    core::search_budget budget = stoppable(work_limit);
    c.run(
        [&](const layout* shape) {
            if (shape && shape->coded)
                stage.decode(*shape, in.get(), bytes.get(), budget);
            else
                *bytes.get() = 0;
        },
        in,
        bytes);
    return budget.hits();
}

//! What a block written in NumPy needs of a format item; None for a burst without a
//! payload.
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
    return py::dict("known"_a = known,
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
