// SPDX-License-Identifier: GPL-3.0-or-later
// What blocks/base.py needs to know and do that Python cannot.
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <thread>

namespace py = pybind11;

namespace {

//! How many own a block, its Python object included.
long owners(gr::basic_block& block) { return block.weak_from_this().use_count(); }

/*!
 * GNU Radio makes and destroys a Python thread state for every call of a block. From
 * Python 3.11 that maps and unmaps memory, which interrupts every core. One more
 * reference prevents it.
 */
void keep_thread_state(bool keep)
{
    thread_local bool kept = false;
    py::gil_scoped_acquire gil;
    if (keep && !kept)
        gil.inc_ref();
    if (kept && !keep)
        gil.dec_ref();
    kept = keep;
}

//! How many items are left to read, once an input has ended.
std::optional<int> items_to_end(gr::block& block)
{
    std::optional<int> least;
    const gr::block_detail_sptr detail = block.detail();
    for (int port = 0; port < detail->ninputs(); ++port) {
        const gr::buffer_reader_sptr reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && (!least || reader->items_available() < *least))
            least = reader->items_available();
    }
    return least;
}

/*!
 * Sleeps while the first input gathers items: for `milliseconds`, or until its buffer is
 * a third full or its stream has ended. A buffer that a fast radio could fill between
 * two looks is never left waiting. Returns the items that it then holds.
 */
int gather_input(gr::block& block, int milliseconds)
{
    constexpr int least_capacity = 100'000;
    const py::gil_scoped_release release;
    const gr::buffer_reader_sptr reader = block.detail()->input(0);
    const int capacity = reader->max_possible_items_available();
    const auto must_wake = [&] {
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() || reader->items_available() >= capacity / 3;
    };
    using namespace std::chrono;
    const auto deadline = steady_clock::now() + 1ms * milliseconds;
    while (capacity >= least_capacity && !must_wake() && steady_clock::now() < deadline)
        std::this_thread::sleep_for(2ms);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->items_available();
}

//! The scheduler's buffers as arrays. `types` holds each port's scalar type and vector
//! shape.
py::list as_arrays(const py::list& buffers, const py::list& types, const py::list& counts)
{
    py::list arrays;
    for (size_t port = 0; port < buffers.size(); ++port) {
        const py::tuple type = types[port];
        std::vector<py::ssize_t> shape{ counts[port].cast<py::ssize_t>() };
        for (const py::handle length : type[1])
            shape.push_back(length.cast<py::ssize_t>());
        const py::capsule buffer = buffers[port];
        arrays.append(
            py::array(type[0].cast<py::dtype>(), shape, buffer.get_pointer(), buffer));
    }
    return arrays;
}

} // namespace

void bind_runtime(py::module_& m)
{
    m.def("items_to_end", items_to_end);
    m.def("gather_input", gather_input);
    m.def("as_arrays", as_arrays);
    m.def("owners", owners);
    m.def("keep_thread_state", keep_thread_state);
}
