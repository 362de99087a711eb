// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers: from rows of B y to residues of A s.
#include "rows.h"

namespace gr::intforce::core {
namespace {

/*!
 * The map that takes row i of B y to an estimate of row i of A s: it undoes the
 * constellation's step and centring, and the MMSE filter's shrinkage where the slicer
 * asks for that.
 */
simd::affine
to_lattice(const qam& constellation, int n, const filter_design& receiver, int i)
{
    cd sum = 0;
    for (int j = 0; j < n; ++j)
        sum += receiver.A[i * n + j];
    const cd offset = sum * cd(constellation.centre, constellation.centre);
    const double shrinkage = receiver.slicer == slicer_kind::unbiased
                                 ? std::max(1 - receiver.noise[i], 1e-6)
                                 : 1;
    return { float(1 / (constellation.step * shrinkage)),
             float(offset.real()),
             float(offset.imag()) };
}

void slice_successive(const slicer_job& job, const filter_design& receiver)
{
    const auto& [constellation, n, rows, count, residues] = job;
    const float* from[max_antennas];
    simd::affine maps[max_antennas];
    float coupling[2 * max_entries];
    for (int i = 0; i < n; ++i) {
        from[i] = floats(rows[i]);
        maps[i] = to_lattice(constellation, n, receiver, i);
    }
    std::copy_n(reinterpret_cast<const double*>(receiver.coupling), 2 * n * n, coupling);
    simd::active().slice_successive(
        from, maps, coupling, n, constellation.levels, residues, count);
}

void slice_lattice(const slicer_job& job, const filter_design& receiver)
{
    const int n = job.n;
    uint8_t A[max_entries][2];
    for (int i = 0; i < n * n; ++i) {
        A[i][0] = uint8_t(int64_t(receiver.A[i].real()));
        A[i][1] = uint8_t(int64_t(receiver.A[i].imag()));
    }
    scratch_rows<uint8_t> symbols;
    in_pieces(job.count, [&](size_t start, size_t length) {
        const auto rows = advance(job.rows, n, start);
        const auto to = advance(job.residues, n, start);
        lattice_decision({ job.constellation, n, rows.data(), length, symbols },
                         receiver);
        simd::active().combine(
            A[0], n, job.constellation.bits, false, symbols, to.data(), length);
    });
}

} // namespace

void lattice_decision(const slicer_job& job, const filter_design& receiver)
{
    const auto& [constellation, n, rows, count, residues] = job;
    // A is unimodular, so its inverse modulo 2^32 is its inverse over the integers.
    const modular_inverse inverse(receiver.A, n);
    cd undo[max_entries];
    for (int i = 0; i < n * n; ++i)
        undo[i] = cd(int32_t(inverse.entries[i][0]), int32_t(inverse.entries[i][1]));

    scratch_rows<cf> rounded, points;
    for (int i = 0; i < n; ++i) {
        const simd::affine map = to_lattice(constellation, n, receiver, i);
        simd::active().round(floats(rows[i]), map, floats(rounded[i]), count);
    }
    multiply(undo, n, n, rounded, count, points);
    constexpr simd::affine identity{ 1, 0, 0 };
    for (int i = 0; i < n; ++i)
        simd::active().slice(
            floats(points[i]), identity, constellation.levels, true, residues[i], count);
}

void slice(const slicer_job& job, const filter_design& receiver, search_budget& budget)
{
    const auto& [constellation, n, rows, count, residues] = job;
    if (receiver.slicer == slicer_kind::lattice)
        return slice_lattice(job, receiver);
    if (receiver.slicer == slicer_kind::ml)
        return slice_ml(job, receiver.coupling, budget);
    if (receiver.slicer == slicer_kind::successive)
        return slice_successive(job, receiver);
    const bool bounded = receiver.slicer != slicer_kind::modulo;
    for (int i = 0; i < n; ++i) {
        const simd::affine map = to_lattice(constellation, n, receiver, i);
        simd::active().slice(
            floats(rows[i]), map, constellation.levels, bounded, residues[i], count);
    }
}

} // namespace gr::intforce::core
