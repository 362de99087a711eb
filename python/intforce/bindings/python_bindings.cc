// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_arrays(py::module_&);
void bind_soft(py::module_&);
void bind_frames(py::module_&);
void bind_streams(py::module_&);
void bind_runtime(py::module_&);
void bind_hier(py::module_&);
void bind_clll(py::module_&);
void bind_burst(py::module_&);
void bind_burst_stages(py::module_&);
void bind_burst_ends(py::module_&);

PYBIND11_MODULE(intforce_python, m)
{
    py::module_::import("gnuradio.gr"); // registers the base classes of blocks
    bind_arrays(m);
    bind_soft(m);
    bind_frames(m);
    bind_streams(m);
    bind_runtime(m);
    bind_hier(m);
    bind_clll(m);
    py::module_ burst = m.def_submodule("burst", "The burst link's kernels");
    bind_burst(burst);
    bind_burst_stages(burst);
    bind_burst_ends(burst);
}
