// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lattice.h"
#include "rows.h"
#include <gnuradio/intforce/core/detection.h>

#include <type_traits>

namespace gr::intforce::core {
namespace {

sample_state filter_scaled(antennas size,
                           const cd* B,
                           double scale,
                           const cf* const* y,
                           size_t count,
                           cf* const* rows)
{
    const float energy = multiply(B, size.n_tx, size.n_rx, y, count, rows, scale);
    if (std::isfinite(energy))
        return energy > 0 ? sample_state::good : sample_state::silent;
    for (size_t t = 0; t < count; ++t)
        if (!std::all_of(
                rows, rows + size.n_tx, [&](cf* row) { return is_finite(row[t]); }))
            for (int i = 0; i < size.n_tx; ++i)
                rows[i][t] = 0;
    return sample_state::not_finite;
}

//! Returns false if Y may hold NaN or infinity.
template <class Complex>
[[gnu::noinline]] bool detect_in_stages(antennas size,
                                        const qam& constellation,
                                        const filter_design& receiver,
                                        const Complex* Y,
                                        size_t count,
                                        uint8_t* labels,
                                        search_budget& budget)
{
    constexpr bool wide = std::is_same_v<Complex, cd>;
    const int n = size.n_tx;
    const modular_inverse inverse(receiver.A, n);
    // Moving the size of B onto the samples brings doubles of any scale into a float's
    // range.
    double scale = 1;
    if constexpr (wide) {
        scale = 1e-300;
        for (int i = 0; i < n * size.n_rx; ++i)
            scale = std::max(scale, peak(receiver.B[i]));
    }

    scratch_rows<cf> narrowed, rows;
    scratch_rows<uint8_t> residues;
    bool suspect = false;
    in_pieces(count, [&](size_t start, size_t length) {
        const auto given = rows_of(Y + start, size.n_rx, count);
        const cf* const* y = narrowed;
        if constexpr (wide) {
            for (int r = 0; r < size.n_rx; ++r)
                for (size_t t = 0; t < length; ++t)
                    narrowed[r][t] = cf(given[r][t] * scale);
        } else {
            y = given.data();
        }
        suspect |= filter_scaled(size, receiver.B, 1 / scale, y, length, rows) ==
                   sample_state::not_finite;
        slice(constellation, n, receiver, rows, length, residues, budget);
        solve(constellation,
              n,
              inverse,
              residues,
              length,
              rows_of(labels + start, n, count).data());
        budget.pass_time(length / 8);
    });
    return !suspect;
}

bool detect_pair(const qam& constellation,
                 const filter_design& receiver,
                 const cf* Y,
                 size_t count,
                 uint8_t* labels)
{
    const modular_inverse inverse(receiver.A, 2);
    simd::pair_receiver pair;
    for (int i = 0; i < 2; ++i) {
        pair.maps[i] = to_lattice(constellation, 2, receiver, i);
        for (int j = 0; j < 2; ++j) {
            pair.B[i][j][0] = float(receiver.B[2 * i + j].real());
            pair.B[i][j][1] = float(receiver.B[2 * i + j].imag());
            std::copy_n(inverse.entries[2 * i + j], 2, pair.inverse[i][j]);
        }
    }
    pair.bits = constellation.bits;
    pair.bounded = receiver.slicer != slicer_kind::modulo;
    return simd::active().detect_pair(pair, floats(Y), count, labels);
}

} // namespace

sample_state apply_filter(
    antennas size, const cd* B, const cf* const* y, size_t count, cf* const* rows)
{
    return filter_scaled(size, B, 1, y, count, rows);
}

template <class Complex>
bool detect(antennas size,
            const qam& constellation,
            const filter_design& receiver,
            const Complex* Y,
            size_t count,
            uint8_t* labels,
            search_budget& budget)
{
    const auto is_all_finite = [&] {
        return std::all_of(
            Y, Y + size.n_rx * count, [](Complex z) { return is_finite(z); });
    };
    if constexpr (std::is_same_v<Complex, cf>) {
        const bool row_by_row = receiver.slicer == slicer_kind::modulo ||
                                receiver.slicer == slicer_kind::bounded ||
                                receiver.slicer == slicer_kind::unbiased;
        if (size.n_tx == 2 && size.n_rx == 2 && row_by_row &&
            count >= simd::least_pair_count) {
            budget.pass_time(count / 8);
            return detect_pair(constellation, receiver, Y, count, labels) ||
                   is_all_finite();
        }
    }
    return detect_in_stages(size, constellation, receiver, Y, count, labels, budget) ||
           is_all_finite();
}

template bool detect(antennas,
                     const qam&,
                     const filter_design&,
                     const cf*,
                     size_t,
                     uint8_t*,
                     search_budget&);
template bool detect(antennas,
                     const qam&,
                     const filter_design&,
                     const cd*,
                     size_t,
                     uint8_t*,
                     search_budget&);

} // namespace gr::intforce::core
