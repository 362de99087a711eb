// SPDX-License-Identifier: GPL-3.0-or-later
// Codes and frames, behind dsp/codes.py and dsp/frames.py.
#include "coding/code_table.h"
#include "coding/frame.h"
#include "coding/ldpc.h"
#include "common.h"
#include "detection/channel_source.h"

namespace {

//! A code written in Python: see BinaryCode in dsp/codes.py.
class python_code : public core::binary_code
{
public:
    explicit python_code(py::handle code)
        : d_code(py::reinterpret_borrow<py::object>(code)),
          d_length(code.attr("length").cast<size_t>()),
          d_dimension(code.attr("dimension").cast<size_t>())
    {
    }

    size_t length() const override { return d_length; }
    size_t dimension() const override { return d_dimension; }

    void encode(const uint8_t* message, uint8_t* codeword) override
    {
        call("encode", message, d_dimension, codeword, d_length);
    }

    void decode(const float* soft, uint8_t* message) override
    {
        call("decode", soft, d_length, message, d_dimension);
    }

private:
    template <class T>
    void
    call(const char* name, const T* in, size_t in_count, uint8_t* bits, size_t bit_count)
    {
        using any_bits = py::array_t<bool, py::array::c_style | py::array::forcecast>;
        const py::gil_scoped_acquire gil;
        const any_bits result = d_code.attr(name)(dense<T>(in_count, in));
        require_shape(result, { py::ssize_t(bit_count) });
        std::copy_n(result.data(), bit_count, bits);
    }

    py::object d_code;
    size_t d_length, d_dimension;
};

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

py::tuple decode(core::frame& format,
                 const dense<cf>& Y,
                 const dense<cd>& H,
                 const dense<double>& noise_var,
                 const core::design_options& options,
                 uint64_t work_limit)
{
    const given_channels channels(H, noise_var);
    const size_t group = format.group();
    require(channels.size.n_tx == format.n_tx() &&
                size_t(channels.count) == Y.shape(0) * group,
            "the channels do not match the frames");
    const int n_rx = channels.size.n_rx;
    core::search_budget budget = interruptible(work_limit);
    std::vector<core::channel> links(group);
    size_t next = 0;
    const auto data = map_rows<uint8_t>(
        Y,
        group * n_rx * format.symbols(),
        format.n_bytes(),
        [&](const cf* from, uint8_t* to) {
            for (core::channel& link : links)
                link = core::channel_at(channels.size,
                                        core::source_of(channels.size, channels.array),
                                        next++);
            format.decode(n_rx, from, links.data(), options, budget, to);
        });
    return py::make_tuple(data, budget.hits());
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
    m.attr("LDPC_LENGTHS") =
        py::make_tuple(core::ldpc_code::min_length, core::ldpc_code::max_length);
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
        .def(py::init([](int n_tx,
                         int order,
                         py::tuple codes,
                         size_t symbols,
                         size_t group,
                         const std::string& precoder) {
            core::level_codes levels;
            for (const py::handle level : codes)
                levels.push_back(std::make_shared<python_code>(level));
            return core::frame(
                n_tx, order, levels, symbols, group, core::find_precoder(precoder));
        }))
        .def_property_readonly("n_bytes", &core::frame::n_bytes)
        .def("encode",
             [](core::frame& f, const dense<uint8_t>& data) {
                 return map_rows<cf>(data,
                                     f.n_bytes(),
                                     f.group() * f.n_tx() * f.symbols(),
                                     [&](auto from, auto to) { f.encode(from, to); });
             })
        .def("decode", decode);
    py::dict codes, precoders;
    for (const core::named_code& row : core::code_table())
        codes[py::str(row.name)] = row.levels;
    for (const core::precoder& row : core::precoder_table())
        precoders[py::str(row.name)] = py::make_tuple(row.uses, row.generator);
    m.attr("LEVEL_RATES") = codes;
    m.attr("PRECODERS") = precoders;
    m.def("check_precoder", [](const std::string& name, int n_tx, size_t symbols) {
        core::find_precoder(name).check(n_tx, symbols);
    });
    m.attr("MAX_FRAME_SYMBOLS") = core::frame::max_symbols;
}
