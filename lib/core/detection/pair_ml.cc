// SPDX-License-Identifier: GPL-3.0-or-later
#include "lane_designs.h"
#include "many_intervals.h"

namespace gr::intforce::core {

bool search_pairs(const many_intervals& given,
                  const qam& constellation,
                  simd::ml_result result,
                  spaced_rows<uint8_t> out,
                  search_budget& budget)
{
    const simd::pair_ml& kernels = simd::active<simd::pair_ml>();
    const int n_rx = given.size.n_rx;
    lane_designs block(given.size, given.options.method);
    simd::ml_views views;
    simd::ml_job job{ result, constellation.bits, n_rx, 0,       given.length,
                      {},     2 * given.y.step,   {},   out.step };

    bool finite = true;
    for (size_t first = given.begin; first < given.end; first += block.capacity()) {
        channel_set lost = 0;
        if (result == simd::ml_result::list_ratios) {
            finite &= !block.load(given.channels, first, given.end);
            lost = block.take(given.offered ? given.offered + 4 * first : nullptr,
                              given.options,
                              budget);
            block.complete(true);
        } else {
            finite &= !block.whiten(given.channels, first, given.end);
        }
        job.count = block.count();
        for (int r = 0; r < n_rx; ++r)
            job.y[r] = floats(given.y.rows[r] + first * given.y.step);
        for (int i = 0; i < 2; ++i)
            job.out[i] = out.rows[i] + first * out.step;
        kernels.prepare(block.lanes(), constellation.step, job, views);
        budget.pass_time(job.count * (4 + job.length * constellation.levels / 4));
        if (!kernels.search(views, job))
            for (size_t k = first; k < first + job.count; ++k)
                for (int r = 0; r < n_rx; ++r)
                    finite &= are_finite(given.y.at(n_rx, k)[r], given.length);
        for (; lost; lost &= lost - 1)
            for (int i = 0; i < 2; ++i)
                std::fill_n(out.at(2, first + __builtin_ctzll(lost))[i],
                            given.length * 2 * constellation.bits * sizeof(float),
                            0);
    }
    return finite;
}

} // namespace gr::intforce::core
