// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers: from rows of B y to residues of A s.
#include "ml.h"
#include "rows.h"
#include <gnuradio/intforce/core/detection.h>

#include <utility>

namespace gr::intforce::core {
namespace {

constexpr simd::affine identity{ 1, 0, 0 };

void slice_successive(const qam& constellation,
                      int n,
                      const filter_design& receiver,
                      const cf* const* rows,
                      size_t count,
                      uint8_t* const* residues)
{
    const simd::kernels& kernels = simd::active();
    scratch_rows<cf> errors, work;
    cf *const cleaned = work[0], *const decided = work[1];
    in_pieces(count, [&](size_t start, size_t length) {
        for (int i = 0; i < n; ++i) {
            // What rounding removed from an earlier row is the new part of that row's
            // noise.
            simd::affine map = to_lattice(constellation, n, receiver, i);
            auto sources = advance<const cf>(errors, i, 0);
            cd weights[max_antennas];
            for (int j = 0; j < i; ++j)
                weights[j] = -receiver.coupling[i * n + j];
            sources[i] = rows[i] + start;
            weights[i] = std::exchange(map.gain, 1.0f);
            multiply(weights, 1, i + 1, sources.data(), length, &cleaned);
            kernels.split(
                floats(cleaned), map, floats(decided), floats(errors[i]), length);
            kernels.slice(floats(decided),
                          identity,
                          constellation.levels,
                          false,
                          residues[i] + start,
                          length);
        }
    });
}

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
                               length);
    });
}

} // namespace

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
        kernels.slice(
            floats(points[i]), identity, constellation.levels, true, symbols[i], count);
}

void slice(const qam& constellation,
           int n,
           const filter_design& receiver,
           const cf* const* rows,
           size_t count,
           uint8_t* const* residues,
           search_budget& budget)
{
    switch (receiver.slicer) {
    case slicer_kind::successive:
        return slice_successive(constellation, n, receiver, rows, count, residues);
    case slicer_kind::lattice:
        return slice_lattice(constellation, n, receiver, rows, count, residues);
    case slicer_kind::ml:
        return slice_ml(
            constellation, n, receiver.coupling, rows, count, residues, budget);
    default:
        for (int i = 0; i < n; ++i)
            simd::active().slice(floats(rows[i]),
                                 to_lattice(constellation, n, receiver, i),
                                 constellation.levels,
                                 receiver.slicer != slicer_kind::modulo,
                                 residues[i],
                                 count);
    }
}

} // namespace gr::intforce::core
