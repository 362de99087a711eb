// SPDX-License-Identifier: GPL-3.0-or-later
// What the Python blocks need of GNU Radio's scheduler, and Python cannot see or do.
#include "common.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/sync_block.h>

#include <chrono>
#include <thread>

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

//! The room on each output, within the block's own limit on a call. It is at most half
//! the buffer, so that the next block can work on the other half meanwhile.
std::vector<int> room_on_outputs(gr::block& block)
{
    std::vector<int> rooms;
    const gr::block_detail_sptr detail = block.detail();
    for (int port = 0; port < detail->noutputs(); ++port) {
        const gr::buffer_sptr buffer = detail->output(port);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        rooms.push_back(std::min({ buffer->space_available(),
                                   int(buffer->bufsize() / 2),
                                   block.max_noutput_items() }));
    }
    return rooms;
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

//! A port of this block, the block at the wire's other end, and its port there.
using wire = std::tuple<int, gr::block_sptr, int>;

std::vector<wire> wires_into(gr::block& block)
{
    std::vector<wire> wires;
    const gr::block_detail_sptr detail = block.detail();
    for (int port = 0; detail && port < detail->ninputs(); ++port) {
        const gr::buffer_sptr buffer = detail->input(port)->buffer();
        const gr::block_sptr source = buffer->link();
        const gr::block_detail_sptr far = source->detail();
        for (int there = 0; far && there < far->noutputs(); ++there)
            if (far->output(there) == buffer)
                wires.emplace_back(port, source, there);
    }
    return wires;
}

std::vector<wire> wires_out_of(gr::block& block)
{
    std::vector<wire> wires;
    const gr::block_detail_sptr detail = block.detail();
    for (int port = 0; detail && port < detail->noutputs(); ++port) {
        const gr::buffer_sptr buffer = detail->output(port);
        for (size_t i = 0; i < buffer->nreaders(); ++i) {
            const gr::block_sptr sink = buffer->reader(i)->link();
            const gr::block_detail_sptr far = sink->detail();
            for (int there = 0; far && there < far->ninputs(); ++there)
                if (far->input(there).get() == buffer->reader(i))
                    wires.emplace_back(port, sink, there);
        }
    }
    return wires;
}

//! Whether a block written in C++ moves as many items on each port as on every other.
bool is_sync_block(gr::block& block)
{
    return dynamic_cast<gr::sync_block*>(&block) && block.relative_rate() == 1;
}

} // namespace

core::search_budget interruptible(uint64_t work_limit)
{
    return core::search_budget(work_limit, [] {
        const py::gil_scoped_acquire gil;
        if (PyErr_CheckSignals())
            throw py::error_already_set();
        return boost::this_thread::interruption_requested();
    });
}

void bind_runtime(py::module_& m)
{
    m.def("items_to_end", items_to_end);
    m.def("gather_input", gather_input);
    m.def("room_on_outputs", room_on_outputs);
    m.def("as_arrays", as_arrays);
    m.def("wires_into", wires_into);
    m.def("wires_out_of", wires_out_of);
    m.def("is_sync_block", is_sync_block);
    m.def("owners", owners);
    m.def("keep_thread_state", keep_thread_state);
}
