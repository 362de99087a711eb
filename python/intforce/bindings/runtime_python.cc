// SPDX-License-Identifier: GPL-3.0-or-later
// What blocks/base.py needs to know and do that Python cannot.
#include <gnuradio/basic_block.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace {

//! Whether anything but its Python object owns a block.
bool is_held(gr::basic_block& block) { return block.weak_from_this().use_count() > 1; }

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

} // namespace

void bind_runtime(py::module_& m)
{
    m.def("is_held", is_held);
    m.def("keep_thread_state", keep_thread_state);
}
