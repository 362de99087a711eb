// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include <gnuradio/intforce/clll.h>

namespace {

//! GUI controls send floats, which the Python blocks accept when they are whole.
int whole(const char* name, double value)
{
    if (!(std::abs(value) < 1e9) || value != std::floor(value))
        throw py::value_error(
            py::str("{}={} is not a whole number from 1 to 8").format(name, value));
    return int(value);
}

} // namespace

void bind_clll(py::module_& m)
{
    using gr::intforce::clll;
    py::class_<clll, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<clll>>(
        m,
        "clll",
        "Turns streams of H and of each antenna's RMS noise into a stream of A, in "
        "C++.\n\n"
        "Connect it between channel_estimator and an if_filter made with "
        "external_A=True.")
        .def(py::init([](double n_tx,
                         double n_rx,
                         const std::string& method,
                         double delta,
                         const std::string& precoder,
                         bool covariance) {
                 return clll::make(whole("n_tx", n_tx),
                                   whole("n_rx", n_rx),
                                   method,
                                   delta,
                                   precoder,
                                   covariance);
             }),
             py::arg("n_tx") = 2,
             py::arg("n_rx") = 2,
             py::arg("method") = "clll-svd",
             py::arg("delta") = 0.75,
             py::arg("precoder") = "none",
             py::arg("covariance") = false)
        .def("method", &clll::method)
        .def("set_method", &clll::set_method, py::arg("method"))
        .def("delta", &clll::delta)
        .def("set_delta", &clll::set_delta, py::arg("delta"))
        .def("spoilt_intervals", &clll::spoilt_intervals)
        .def("work_limit_hits", &clll::work_limit_hits);
}
