// SPDX-License-Identifier: GPL-3.0-or-later
#include "lane_designs.h"
#include "many_intervals.h"

namespace gr::intforce::core {

template <class Complex, class Result>
bool search_pairs(const many_intervals<Complex>& given,
                  const qam& constellation,
                  simd::ml_result result,
                  spaced_rows<Result> out,
                  search_budget& budget)
{
    constexpr bool is_single = std::is_same_v<Complex, cf>;
    const simd::pair_ml& kernels = simd::active<simd::pair_ml>();
    const bool soft = result == simd::ml_result::ratios;
    const int n_rx = given.size.n_rx, width = soft ? 2 * constellation.bits : 1;
    lane_designs block(given.size, method::ml);
    simd::ml_views views;
    simd::ml_job job{ result, constellation.bits,       n_rx, 0, 0, 0, {}, 0,
                      {},     out.step * sizeof(Result) };
    const auto search = [&](const spaced_rows<const cf>& y, size_t k, size_t start) {
        for (int r = 0; r < n_rx; ++r)
            job.y[r] = floats(y.rows[r]);
        job.y_step = 2 * y.step;
        for (int i = 0; i < 2; ++i)
            job.out[i] = out.rows[i] + k * out.step + start * width;
        budget.pass_time(job.count * (4 + job.length * constellation.levels / 4));
        return kernels.search(views, job);
    };

    bool finite = true;
    for (size_t first = given.begin; first < given.end; first += block.capacity()) {
        finite &= !block.whiten(given.channels, first, given.end);
        kernels.prepare(block.lanes(), constellation.step, soft, is_single, views);
        bool sound = true;
        if constexpr (is_single) {
            job.count = block.count();
            job.length = given.length;
            sound = search({ given.y.at(n_rx, first), given.y.step }, first, 0);
        } else {
            // Doubles of any scale fit a float once they are whitened. Short intervals go
            // together, and long ones a piece at a time.
            scratch_rows<cf> white;
            const size_t together = given.length <= piece_length / 16 ? 16 : 1;
            for (job.first = 0; job.first < block.count(); job.first += together)
                in_pieces(given.length, [&](size_t start, size_t length) {
                    job.count = std::min(together, block.count() - job.first);
                    job.length = length;
                    for (size_t k = job.first; k < job.first + job.count; ++k)
                        for (int r = 0; r < n_rx; ++r) {
                            const cd* const y =
                                given.y.rows[r] + (first + k) * given.y.step + start;
                            cf* const to = white[r] + (k - job.first) * length;
                            for (size_t t = 0; t < length; ++t)
                                to[t] = cf(y[t] * views.weights[r][k]);
                        }
                    sound &= search({ advance<const cf>(white, n_rx, 0), length },
                                    first + job.first,
                                    start);
                });
        }
        for (size_t k = first; k < first + block.count() && !sound; ++k)
            for (int r = 0; r < n_rx; ++r)
                finite &= are_finite(given.y.at(n_rx, k)[r], given.length);
    }
    return finite;
}

using simd::ml_result;
template bool search_pairs(
    const many_intervals<cf>&, const qam&, ml_result, spaced_rows<float>, search_budget&);
template bool search_pairs(
    const many_intervals<cd>&, const qam&, ml_result, spaced_rows<float>, search_budget&);
template bool search_pairs(const many_intervals<cf>&,
                           const qam&,
                           ml_result,
                           spaced_rows<uint8_t>,
                           search_budget&);
template bool search_pairs(const many_intervals<cd>&,
                           const qam&,
                           ml_result,
                           spaced_rows<uint8_t>,
                           search_budget&);

} // namespace gr::intforce::core
