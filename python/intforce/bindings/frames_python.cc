// SPDX-License-Identifier: GPL-3.0-or-later
// Codes and frames, behind dsp/frames.py.
#include "coding/code_table.h"
#include "coding/frame.h"
#include "coding/ldpc.h"
#include "common.h"

namespace {

//! Applies `convert(from, to)` to each row of a two-dimensional array, without the GIL.
template <class Out, class In, class Convert>
dense<Out>
map_rows(const dense<In>& in, py::ssize_t width, py::ssize_t out_width, Convert convert)
{
    const py::ssize_t count = in.shape(0);
    require_shape(in, { count, width });
    dense<Out> out({ count, out_width });
    const In* from = in.data();
    Out* to = out.mutable_data();
    core::search_budget budget = interruptible(0);
    {
        const py::gil_scoped_release release;
        for (py::ssize_t k = 0; k < count; ++k) {
            convert(from + k * width, to + k * out_width);
            budget.pass_time(width);
        }
    }
    return out;
}

} // namespace

void bind_frames(py::module_& m)
{
    using code = core::binary_code;
    py::class_<code, std::shared_ptr<code>>(m, "Code")
        .def_property_readonly("dimension", &code::dimension)
        .def("encode",
             [](code& c, const dense<uint8_t>& bits) {
                 return map_rows<uint8_t>(
                     bits, c.dimension(), c.length(), [&](auto from, auto to) {
                         c.encode(from, to);
                     });
             })
        .def("decode", [](code& c, const dense<float>& soft) {
            return map_rows<uint8_t>(soft,
                                     c.length(),
                                     c.dimension(),
                                     [&](auto from, auto to) { c.decode(from, to); });
        });

    m.def("ConvolutionalCode",
          [](size_t length, const std::string& rate) -> std::shared_ptr<code> {
              return std::make_shared<core::convolutional_code>(length, rate);
          });
    m.def("LdpcCode",
          [](size_t length, const std::string& rate) -> std::shared_ptr<code> {
              return std::make_shared<core::ldpc_code>(length, rate);
          });
    m.def("joint_code", [](size_t length, const std::string& name) {
        const core::named_code& row = core::find_code(name);
        require(row.is_code(), "code='none' is no code");
        return row.make(length, row.rate);
    });

    py::class_<core::frame>(m, "Frame")
        .def(py::init([](int n_tx,
                         int order,
                         const std::string& code,
                         size_t symbols,
                         size_t group,
                         const std::string& precoder) {
            return core::frame(
                n_tx, order, code, symbols, group, core::find_precoder(precoder));
        }))
        .def_property_readonly("n_bytes", &core::frame::n_bytes)
        .def("encode", [](core::frame& f, const dense<uint8_t>& data) {
            return map_rows<cf>(data,
                                f.n_bytes(),
                                f.group() * f.n_tx() * f.symbols(),
                                [&](auto from, auto to) { f.encode(from, to); });
        });
    py::dict codes, formats, precoders;
    for (const core::named_code& row : core::code_table())
        if (row.mcs)
            formats[py::int_(row.mcs)] =
                py::make_tuple(core::mcs_order(row.mcs), row.name, row.rate);
        else
            codes[py::str(row.name)] = row.levels;
    m.attr("MCS_TABLE") = formats;
    for (const core::precoder& row : core::precoder_table())
        precoders[py::str(row.name)] = py::make_tuple(row.uses, row.generator);
    m.attr("LEVEL_RATES") = codes;
    m.attr("PRECODERS") = precoders;
    m.def("check_precoder", [](const std::string& name, int n_tx, size_t symbols) {
        core::find_precoder(name).check(n_tx, symbols);
    });
}
