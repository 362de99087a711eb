// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection.h"
#include "lane_designs.h"
#include "many_intervals.h"
#include "soft_bits_simd.h"
#include "soft_search.h"

namespace gr::intforce::core {
namespace {

bool all_finite(const cf* const* y, int n_rx, size_t count)
{
    return std::all_of(
        y, y + n_rx, [=](const cf* row) { return are_finite(row, count); });
}

//! In double precision where single might not hold the filter or the samples. Returns
//! whether the samples are finite.
bool filter_piece(const cd* filter,
                  int n_out,
                  int n_rx,
                  const cf* const* y,
                  size_t count,
                  cf* const* rows)
{
    double largest = 0;
    for (int i = 0; i < n_out * n_rx; ++i)
        largest = std::max(largest, peak(filter[i]));
    if (largest > 1e-25 && largest < 1e30)
        return std::isfinite(multiply(filter, n_out, n_rx, y, count, rows)) ||
               all_finite(y, n_rx, count);
    for (int i = 0; i < n_out; ++i)
        for (size_t t = 0; t < count; ++t) {
            cd sum = 0;
            for (int r = 0; r < n_rx; ++r)
                sum += filter[i * n_rx + r] * cd(y[r][t]);
            rows[i][t] = cf(sum);
        }
    return all_finite(y, n_rx, count);
}

bool demap_mmse(antennas size,
                const qam& constellation,
                filter_design<double>& mmse,
                const cf* const* y,
                size_t count,
                float* const* ratios)
{
    // With error e, a row of the filter gives (1 - e) x plus noise of power e (1 - e).
    const int bits = constellation.bits;
    float gains[max_antennas];
    for (int i = 0; i < size.n_tx; ++i) {
        const double error = mmse.rule[1 + i], gain = 1 - error;
        const double scale = gain > 0 ? 1 / std::sqrt(gain * error) : 0;
        for (int part = 0; part < 2 * size.n_rx; ++part)
            mmse.B[2 * i * size.n_rx + part] *= scale;
        gains[i] = gain * scale * constellation.step / 2;
    }
    scratch_rows<cf> rows;
    bool finite = true;
    in_pieces(count, [&](size_t start, size_t length) {
        const auto piece = advance(y, size.n_rx, start);
        finite &=
            filter_piece(mmse.filter(), size.n_tx, size.n_rx, piece.data(), length, rows);
        for (int i = 0; i < size.n_tx; ++i)
            simd::active<simd::soft_bit_kernels>().demap(
                floats(rows[i]), gains[i], bits, length, ratios[i] + 2 * bits * start);
    });
    return finite;
}

bool search(antennas size,
            const qam& constellation,
            const simd::channel_source& link,
            const filter_design<double>& ml,
            const cf* const* y,
            size_t count,
            float* const* ratios,
            search_budget& budget)
{
    const int n = size.n_tx, width = 2 * constellation.bits;
    stream_view views[max_antennas];
    for (int last = 0; last < n; ++last)
        views[last] = { size, ml, last };
    std::vector<uint8_t> guesses(n * count);
    guess({ constellation, n, y, { count }, rows_of(guesses.data(), n, count).data() },
          size.n_rx,
          guessing_receiver(size, link, budget));

    bool finite = true;
    for (size_t t = 0; t < count; ++t) {
        const auto to = advance(ratios, n, t * width);
        cd vector[max_antennas], best[max_antennas];
        for (int r = 0; r < size.n_rx; ++r)
            vector[r] = y[r][t];
        if (!std::all_of(vector, vector + size.n_rx, is_finite)) {
            finite = false;
            for (int i = 0; i < n; ++i)
                std::fill_n(to[i], width, 0.0f);
            continue;
        }
        for (int i = 0; i < n; ++i)
            best[i] = cd(guesses[i * count + t] & 15, guesses[i * count + t] >> 4);
        search_ratios(size, constellation, views, vector, best, to.data(), budget);
    }
    return finite;
}

} // namespace

bool soft_detect(const many_intervals& given,
                 const qam& constellation,
                 spaced_rows<float> ratios,
                 search_budget& budget)
{
    const antennas size = given.size;
    if (size.n_tx == 2) {
        using simd::ml_result;
        const ml_result result = given.options.method == method::ml ? ml_result::ratios
                                 : given.options.method == method::mmse
                                     ? ml_result::mmse_ratios
                                     : ml_result::list_ratios;
        const auto bytes = [&](int i) {
            return reinterpret_cast<uint8_t*>(ratios.rows[i]);
        };
        return search_pairs(given,
                            constellation,
                            result,
                            { { bytes(0), bytes(1) }, ratios.step * sizeof(float) },
                            budget);
    }

    // For one stream, MMSE is exact.
    const bool joint = given.options.method == method::ml && size.n_tx > 1;
    bool finite = true;
    lane_designs block(size, joint ? method::ml : method::mmse);
    for (size_t first = given.begin; first < given.end; first += block.capacity()) {
        finite &= !block.load(given.channels, first, given.end);
        block.complete();
        for (size_t k = first; k < first + block.count(); ++k) {
            auto receiver = block.read<double>(k - first);
            const auto y = given.y.at(size.n_rx, k);
            const auto to = ratios.at(size.n_tx, k);
            finite &= joint ? search(size,
                                     constellation,
                                     from_channel(given.channels, k),
                                     receiver,
                                     y.data(),
                                     given.length,
                                     to.data(),
                                     budget)
                            : demap_mmse(size,
                                         constellation,
                                         receiver,
                                         y.data(),
                                         given.length,
                                         to.data());
            budget.pass_time(32 + given.length * constellation.levels / 4);
        }
    }
    return finite;
}

} // namespace gr::intforce::core
