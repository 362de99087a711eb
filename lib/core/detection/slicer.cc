// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers: from rows of B y to residues of A s.
#include "slicer.h"

#include "detection.h"
#include "ml.h"

namespace gr::intforce::core {
namespace {

constexpr simd::affine identity{ 1, 0, 0 };

void slice_lattice(const qam& constellation,
                   int n,
                   const filter_design& receiver,
                   const cf* const* rows,
                   size_t count,
                   uint8_t* const* residues)
{
    uint8_t A[max_entries][2];
    for (int i = 0; i < n * n; ++i) {
        A[i][0] = uint8_t(int64_t(receiver.A[i].real()));
        A[i][1] = uint8_t(int64_t(receiver.A[i].imag()));
    }
    scratch_rows<uint8_t> symbols;
    in_pieces(count, [&](size_t start, size_t length) {
        lattice_decision(
            constellation, n, receiver, advance(rows, n, start).data(), length, symbols);
        simd::active().combine(A[0],
                               n,
                               constellation.bits,
                               false,
                               symbols,
                               advance(residues, n, start).data(),
                               { length });
    });
}

} // namespace

void rounding_slicer::run(int n,
                          const cf* const* rows,
                          size_t length,
                          uint8_t* const* residues)
{
    const simd::kernels& kernels = simd::active();
    const simd::intervals all{ length, d_count };
    const int levels = d_constellation.levels;
    const float* from[max_antennas];
    for (int i = 0; i < n; ++i)
        from[i] = floats(rows[i]);
    if (d_kind == slicer_kind::successive)
        kernels.slice_successive(from, d_maps, d_coupling, n, levels, residues, all);
    else
        for (int i = 0; i < n; ++i)
            kernels.slice(from[i],
                          d_maps + i * capacity,
                          levels,
                          d_kind != slicer_kind::modulo,
                          residues[i],
                          all);
    d_count = 0;
}

void lattice_decision(const qam& constellation,
                      int n,
                      const filter_design& receiver,
                      const cf* const* rows,
                      size_t count,
                      uint8_t* const* symbols)
{
    // A is unimodular, so its inverse modulo 2^32 is its inverse over the integers.
    const modular_inverse inverse(receiver.A, n);
    cd undo[max_entries];
    for (int i = 0; i < n * n; ++i)
        undo[i] = cd(int32_t(inverse.entries[i][0]), int32_t(inverse.entries[i][1]));

    const simd::kernels& kernels = simd::active();
    scratch_rows<cf> rounded, points;
    for (int i = 0; i < n; ++i)
        kernels.split(floats(rows[i]),
                      to_lattice(constellation, n, receiver, i),
                      floats(rounded[i]),
                      floats(points[i]),
                      count);
    multiply(undo, n, n, rounded, count, points);
    for (int i = 0; i < n; ++i)
        kernels.slice(floats(points[i]),
                      &identity,
                      constellation.levels,
                      true,
                      symbols[i],
                      { count });
}

void slice(const qam& constellation,
           int n,
           const filter_design& receiver,
           const cf* const* rows,
           size_t count,
           uint8_t* const* residues,
           search_budget& budget)
{
    if (receiver.slicer == slicer_kind::lattice)
        return slice_lattice(constellation, n, receiver, rows, count, residues);
    if (receiver.slicer == slicer_kind::ml)
        return slice_ml(
            constellation, n, receiver.coupling, rows, count, residues, budget);
    rounding_slicer slicer(constellation);
    slicer.add(receiver, n);
    slicer.run(n, rows, count, residues);
}

} // namespace gr::intforce::core
