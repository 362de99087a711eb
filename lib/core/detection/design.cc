// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver for one channel, as a block of one.
#include "candidates.h"
#include "lane_designs.h"
#include "ml.h"

namespace gr::intforce::core {

void design(antennas size,
            const channel& link,
            const design_options& options,
            search_budget& budget,
            filter_design& result)
{
    if (describe(options.method).filter == filter_kind::projection)
        return design_ml(size, link, result);
    lane_designs block(size, options.method);
    block.load(source_of(&link), 0, 1);
    block.choose(options, budget);
    block.complete(true);
    block.read(0, result, size.n_tx, size.n_rx);
}

bool is_valid_combination(const cd* A, int n)
{
    bool whole = true;
    for (int i = 0; i < n * n; ++i)
        whole &= (nearest(A[i]) == A[i]) & (peak(A[i]) < 0x1p24);
    if (!whole)
        return false;
    if (n == 2)
        return parity(A[0] * A[3] - A[1] * A[2]);
    parity_span span;
    for (int i = 0; i < n; ++i)
        if (!span.add(parity_bits(A + i * n, n)))
            return false;
    return true;
}

} // namespace gr::intforce::core
