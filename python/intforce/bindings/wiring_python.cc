// SPDX-License-Identifier: GPL-3.0-or-later
// A started flowgraph's wires, which blocks/wiring.py checks and Python cannot see.
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/sync_block.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace {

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

void bind_wiring(py::module_& m)
{
    m.def("wires_into", wires_into);
    m.def("wires_out_of", wires_out_of);
    m.def("is_sync_block", is_sync_block);
}
