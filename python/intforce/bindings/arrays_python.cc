// SPDX-License-Identifier: GPL-3.0-or-later
// The batch kernels behind dsp/arrays.py and dsp/pilots.py.
#include "common.h"
#include "detection/estimation.h"
#include "lattice/reduction.h"
#include "simd/instruction_set.h"

namespace {

dense<cf> modulate(const dense<uint8_t>& labels, int order)
{
    dense<cf> x(labels.size());
    const core::qam constellation(order);
    const size_t count = labels.size();
    cf* to = x.mutable_data();
    {
        const py::gil_scoped_release release;
        core::modulate(constellation, labels.data(), count, to);
    }
    return x;
}

py::tuple reduce_basis(
    const dense<cd>& G, core::reduction method, double delta, uint64_t limit, int threads)
{
    const py::ssize_t count = G.shape(0), n = G.shape(1), m = G.shape(2);
    require_shape(G, { count, n, m });
    dense<cd> reduced({ count, n, m }), U({ count, n, n });
    cd *to_reduced = reduced.mutable_data(), *to_U = U.mutable_data();
    const core::reduction_job job{ method,   delta,      int(n), int(m),
                                   G.data(), to_reduced, to_U };
    const auto hits =
        run(count, limit, threads, [&](size_t begin, size_t end, auto& budget) {
            core::reduce_bases(job, begin, end, budget);
        });
    return py::make_tuple(reduced, U, hits);
}

py::tuple design(const py::array& H,
                 const dense<double>& noise_var,
                 const offered_A& offered,
                 core::design_options options,
                 uint64_t limit,
                 int threads)
{
    const auto all = intervals_of(H, noise_var, offered, options);
    const size_t count = all.end, n = all.size.n_tx, n_rx = all.size.n_rx;
    dense<cd> A({ count, n, n }), B({ count, n, n_rx });
    dense<double> noise({ count, n });
    cd *to_A = A.mutable_data(), *to_B = B.mutable_data();
    double* to_noise = noise.mutable_data();
    const auto [finite, hits] = run(all, limit, threads, [&](auto& part, auto& budget) {
        return core::design_batch(part, to_A, to_B, to_noise, budget);
    });
    return py::make_tuple(A, B, noise, finite, hits);
}

py::tuple detect(const dense<cf>& Y,
                 const py::array& H,
                 const dense<double>& noise_var,
                 const offered_A& offered,
                 int order,
                 core::design_options options,
                 uint64_t limit,
                 int threads)
{
    const auto all = intervals_of(H, noise_var, offered, options, &Y);
    dense<uint8_t> labels({ all.end, size_t(all.size.n_tx), all.length });
    uint8_t* const to = labels.mutable_data();
    const auto [finite, hits] = run(all, limit, threads, [&](auto& part, auto& budget) {
        return core::detect_batch(part, core::qam(order), to, budget);
    });
    return py::make_tuple(labels, finite, hits);
}

dense<bool> valid_A(const dense<cd>& A)
{
    const py::ssize_t count = A.shape(0),
                      n = core::antennas(A.shape(1), core::max_antennas).n_tx;
    require_shape(A, { count, n, n });
    dense<bool> valid(count);
    bool* const to = valid.mutable_data();
    for (py::ssize_t k = 0; k < count; ++k)
        to[k] = core::is_valid_combination(A.data() + k * n * n, n);
    return valid;
}

py::tuple estimate(const core::channel_estimator& estimator, const dense<cf>& Y)
{
    const py::ssize_t count = Y.shape(0), n = estimator.size().n_tx,
                      n_rx = estimator.size().n_rx;
    const py::ssize_t pilots = estimator.pilots();
    require_shape(Y, { count, n_rx, pilots });
    dense<cd> H({ count, n_rx, n });
    dense<double> noise_rms({ count, n_rx });
    cd* to_H = H.mutable_data();
    double* to_noise = noise_rms.mutable_data();
    run(count, 0, 1, [&](size_t begin, size_t end, auto&) {
        core::channel link;
        const cf* rows[core::max_antennas];
        for (size_t k = begin; k < end; ++k) {
            for (int r = 0; r < n_rx; ++r)
                rows[r] = Y.data() + (k * n_rx + r) * pilots;
            estimator.estimate(rows, link);
            std::copy_n(link.H, n_rx * n, to_H + k * n_rx * n);
            std::copy_n(link.noise_rms, n_rx, to_noise + k * n_rx);
        }
    });
    return py::make_tuple(H, noise_rms);
}

//! The fields of dsp.methods.MethodRow for each row.
py::list method_table()
{
    py::list rows;
    for (const core::method_row& row : core::method_table)
        rows.append(py::make_tuple(row.name,
                                   core::is_integer_forcing(row.id),
                                   row.filter != core::filter_kind::projection,
                                   row.filter == core::filter_kind::zero_forcing,
                                   row.slicer == core::slicer_kind::successive,
                                   row.search == core::row_search::exhaustive));
    return rows;
}

} // namespace

void bind_arrays(py::module_& m)
{
    m.attr("METHOD_TABLE") = method_table();
    m.attr("WORK_LIMIT") = core::default_work_limit;
    m.attr("MAX_ANTENNAS") = core::max_antennas;
    m.attr("MAX_DIMENSION") = core::max_dimension;

    py::enum_<core::reduction>(m, "Reduction")
        .value("clll", core::reduction::clll)
        .value("hkz", core::reduction::hkz)
        .value("minkowski", core::reduction::minkowski);

    py::class_<core::design_options>(m, "Options")
        .def(py::init([](const std::string& method, double delta, double radius) {
            core::check_delta(delta);
            return core::design_options{ core::parse_method(method), delta, radius };
        }));

    py::class_<core::channel_estimator>(m, "Estimator")
        .def(py::init([](int n_tx, int n_rx, size_t pilots) {
            return core::channel_estimator({ n_tx, n_rx }, pilots);
        }))
        .def("pilot_matrix", &core::channel_estimator::pilot_matrix)
        .def("estimate", estimate);

    m.def("modulate", modulate);
    m.def("reduce_basis", reduce_basis);
    m.def("valid_A", valid_A);
    m.def("design", design);
    m.def("detect", detect);
    m.def("instruction_sets", core::instruction_sets);
    m.def("instruction_set", core::instruction_set);
    m.def("use_instruction_set", core::use_instruction_set);
}
