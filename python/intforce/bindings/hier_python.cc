// SPDX-License-Identifier: GPL-3.0-or-later
// A hierarchical block that may have message ports.
#include <gnuradio/hier_block2.h>
#include <pybind11/pybind11.h>

#include <set>

namespace py = pybind11;

namespace {

/*!
 * GNU Radio finds a hierarchical block's parts at the ends of its inner connections. So a
 * block with a message port is among its own parts: it owns itself for ever, and the
 * calls that it hands on recurse until they crash. This one keeps a list of its parts,
 * and connects to itself through a pointer that owns nothing.
 */
class hierarchy : public gr::hier_block2
{
public:
    hierarchy(const std::string& name,
              gr::io_signature::sptr inputs,
              gr::io_signature::sptr outputs)
        : gr::hier_block2(name, inputs, outputs)
    {
    }

    void join(const gr::basic_block_sptr& source,
              int output,
              const gr::basic_block_sptr& sink,
              int input)
    {
        connect(source, output, sink, input);
        for (const auto& part : { source, sink })
            if (part.get() != this)
                d_parts.insert(part);
    }

    //! Makes a part's message port one of this block's, under the same name.
    void offer(const gr::basic_block_sptr& part, const std::string& name, bool is_input)
    {
        const gr::basic_block_sptr unowned(gr::basic_block_sptr(), this);
        const pmt::pmt_t port = pmt::intern(name);
        if (is_input) {
            message_port_register_hier_in(port);
            msg_connect(unowned, port, part, port);
        } else {
            message_port_register_hier_out(port);
            msg_connect(part, port, unowned, port);
        }
    }

    void set_processor_affinity(const std::vector<int>& mask) override
    {
        for (const auto& part : d_parts)
            part->set_processor_affinity(mask);
    }

    void unset_processor_affinity() override
    {
        for (const auto& part : d_parts)
            part->unset_processor_affinity();
    }

    void set_log_level(const std::string& level) override
    {
        for (const auto& part : d_parts)
            part->set_log_level(level);
    }

    std::vector<int> processor_affinity() override
    {
        return (*d_parts.begin())->processor_affinity();
    }

    std::string log_level() override { return (*d_parts.begin())->log_level(); }

private:
    std::set<gr::basic_block_sptr> d_parts;
};

//! Ends every subscription to a message output.
void forget_subscribers(gr::basic_block& block, const std::string& name)
{
    const pmt::pmt_t port = pmt::intern(name);
    for (pmt::pmt_t rest = block.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest))
        block.message_port_unsub(port, pmt::car(rest));
}

} // namespace

void bind_hier(py::module_& m)
{
    m.def("forget_subscribers", forget_subscribers);
    py::class_<hierarchy, gr::hier_block2, std::shared_ptr<hierarchy>>(m, "Hierarchy")
        .def(py::init([](const std::string& name,
                         gr::io_signature::sptr inputs,
                         gr::io_signature::sptr outputs) {
            return gnuradio::make_block_sptr<hierarchy>(name, inputs, outputs);
        }))
        .def("join", &hierarchy::join)
        .def("offer", &hierarchy::offer);
}
