// SPDX-License-Identifier: GPL-3.0-or-later
#include "rows.h"

namespace gr::intforce::core {

void clear_not_finite(int n, cf* const* rows, size_t count)
{
    for (size_t t = 0; t < count; ++t)
        if (!std::all_of(rows, rows + n, [&](cf* row) { return is_finite(row[t]); }))
            for (int i = 0; i < n; ++i)
                rows[i][t] = 0;
}

bool detect(antennas size,
            const qam& constellation,
            const filter_design<float>& receiver,
            const cf* Y,
            size_t count,
            uint8_t* labels,
            search_budget& budget)
{
    const int n = size.n_tx;
    const cf* const A = receiver.combination();
    scratch_rows<cf> rows;
    scratch_rows<uint8_t> residues;
    bool suspect = false;
    in_pieces(count, [&](size_t start, size_t length) {
        const auto y = rows_of(Y + start, size.n_rx, count);
        const auto to = rows_of(labels + start, n, count);
        float energy;
        multiply(receiver.B, n, size.n_rx, y.data(), { length }, rows, &energy);
        if (!std::isfinite(energy)) {
            suspect = true;
            clear_not_finite(n, rows, length);
        }
        slice({ constellation, n, rows, { length }, residues },
              A,
              receiver.rule,
              0,
              budget);
        solve(constellation, n, A, residues, { length }, to.data());
        budget.pass_time(length / 8);
    });
    return !suspect || are_finite(Y, size.n_rx * count);
}

} // namespace gr::intforce::core
