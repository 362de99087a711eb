// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection.h"
#include "pair_detection.h"
#include "rows.h"

#include <type_traits>

namespace gr::intforce::core {

sample_state check_rows(float energy, int n, cf* const* rows, size_t count)
{
    if (std::isfinite(energy))
        return energy > 0 ? sample_state::good : sample_state::silent;
    for (size_t t = 0; t < count; ++t)
        if (!std::all_of(rows, rows + n, [&](cf* row) { return is_finite(row[t]); }))
            for (int i = 0; i < n; ++i)
                rows[i][t] = 0;
    return sample_state::not_finite;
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
        const float energy =
            multiply(receiver.B, n, size.n_rx, y, length, rows, 1 / scale);
        suspect |= check_rows(energy, n, rows, length) == sample_state::not_finite;
        slice(constellation, n, receiver, rows, length, residues, budget);
        solve(constellation,
              n,
              inverse,
              residues,
              length,
              rows_of(labels + start, n, count).data());
        budget.pass_time(length / 8);
    });
    return !suspect || are_finite(Y, size.n_rx * count);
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
