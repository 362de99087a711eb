// SPDX-License-Identifier: GPL-3.0-or-later
#include "rows.h"
#include "simd/soft_bits.h"
#include "soft_search.h"
#include <gnuradio/intforce/core/detection.h>
#include <gnuradio/intforce/core/soft_detection.h>

namespace gr::intforce::core {
namespace {

//! Rows with unit noise, and how each stream appears in them: one row each, or two.
struct demapping {
    int rows_per_stream = 1;
    cd filter[max_entries];
    simd::triangular_rows streams[max_antennas] = {};
};

template <class Complex>
bool all_finite(const Complex* const* y, int n_rx, size_t count)
{
    return std::all_of(y, y + n_rx, [=](const Complex* row) {
        return std::all_of(row, row + count, is_finite);
    });
}

//! With error e, row i of the MMSE filter gives (1 - e) x plus noise of power e (1 - e).
void plan_mmse(antennas size,
               double half_step,
               const filter_design& mmse,
               demapping& plan)
{
    for (int i = 0; i < size.n_tx; ++i) {
        const double error = mmse.noise[i], gain = 1 - error;
        const double scale = gain > 0 ? 1 / std::sqrt(gain * error) : 0;
        for (int r = 0; r < size.n_rx; ++r)
            plan.filter[i * size.n_rx + r] = mmse.B[i * size.n_rx + r] * scale;
        plan.streams[i].own_gain = gain * scale * half_step;
    }
}

void plan_pair(antennas size, double half_step, const filter_design& ml, demapping& plan)
{
    plan.rows_per_stream = 2;
    for (int last = 0; last < 2; ++last) {
        const stream_view<2> view(size, ml, last);
        const double other = std::sqrt(view.basis.norm[0]),
                     own = std::sqrt(view.basis.norm[1]);
        cd* rows = plan.filter + 2 * view.stream() * size.n_rx;
        for (int r = 0; r < size.n_rx; ++r) {
            rows[r] = view.filter[1][r] * own;
            rows[size.n_rx + r] = view.filter[0][r] * other;
        }
        const cf leak(view.basis.mu[1][0] * other * half_step);
        plan.streams[view.stream()] = {
            nullptr,     nullptr,     float(own * half_step),
            leak.real(), leak.imag(), float(other * half_step)
        };
    }
}

//! In double precision where single might not hold the filter or the samples. Returns
//! whether the samples are finite.
template <class Complex>
bool filter_piece(const cd* filter,
                  int n_out,
                  int n_rx,
                  const Complex* const* y,
                  size_t count,
                  cf* const* rows)
{
    if constexpr (std::is_same_v<Complex, cf>) {
        double largest = 0;
        for (int i = 0; i < n_out * n_rx; ++i)
            largest = std::max(largest, peak(filter[i]));
        if (largest > 1e-25 && largest < 1e30)
            return std::isfinite(multiply(filter, n_out, n_rx, y, count, rows)) ||
                   all_finite(y, n_rx, count);
    }
    for (int i = 0; i < n_out; ++i)
        for (size_t t = 0; t < count; ++t) {
            cd sum = 0;
            for (int r = 0; r < n_rx; ++r)
                sum += filter[i * n_rx + r] * cd(y[r][t]);
            rows[i][t] = cf(sum);
        }
    return all_finite(y, n_rx, count);
}

template <class Complex>
bool demap(antennas size,
           int bits,
           demapping& plan,
           const Complex* const* y,
           size_t count,
           float* const* ratios)
{
    const auto& kernels = simd::active<simd::soft_bit_kernels>();
    const int each = plan.rows_per_stream;
    scratch_rows<cf> rows;
    for (int i = 0; i < size.n_tx; ++i) {
        plan.streams[i].own = floats(rows[each * i]);
        plan.streams[i].other = each == 2 ? floats(rows[2 * i + 1]) : nullptr;
    }
    bool finite = true;
    in_pieces(count, [&](size_t start, size_t length) {
        const auto piece = advance(y, size.n_rx, start);
        for (int first = 0; first < each * size.n_tx;
             first += size.n_tx) // square is fastest
            finite &= filter_piece(plan.filter + first * size.n_rx,
                                   size.n_tx,
                                   size.n_rx,
                                   piece.data(),
                                   length,
                                   &rows[first]);
        for (int i = 0; i < size.n_tx; ++i)
            kernels.demap(plan.streams[i], bits, length, ratios[i] + 2 * bits * start);
    });
    return finite;
}

template <class Complex>
bool search(antennas size,
            const qam& constellation,
            const channel& link,
            const filter_design& ml,
            const Complex* const* y,
            size_t count,
            float* const* ratios,
            search_budget& budget)
{
    const int n = size.n_tx, width = 2 * constellation.bits;
    stream_view<max_antennas> views[max_antennas];
    for (int last = 0; last < n; ++last)
        views[last] = { size, ml, last };
    filter_design guess;
    design(size, link, { method::lr_mmse }, budget, guess);

    const auto level = [](int gray) { return gray ^ gray >> 1 ^ gray >> 2 ^ gray >> 3; };
    bool finite = true;
    for (size_t t = 0; t < count; ++t) {
        const auto to = advance(ratios, n, t * width);
        cd vector[max_antennas], best[max_antennas];
        for (int r = 0; r < size.n_rx; ++r)
            vector[r] = y[r][t];
        uint8_t labels[max_antennas];
        if (!detect(size, constellation, guess, vector, 1, labels, budget)) {
            finite = false;
            for (int i = 0; i < n; ++i)
                std::fill_n(to[i], width, 0.0f);
            continue;
        }
        for (int i = 0; i < n; ++i)
            best[i] = cd(level(labels[i] % constellation.levels),
                         level(labels[i] / constellation.levels));
        search_ratios(size, constellation, views, vector, best, to.data(), budget);
    }
    return finite;
}

} // namespace

template <class Complex>
bool soft_detect(antennas size,
                 const qam& constellation,
                 soft_method how,
                 const channel& link,
                 const Complex* const* y,
                 size_t count,
                 float* const* ratios,
                 search_budget& budget)
{
    const bool joint = how == soft_method::ml && size.n_tx > 1;
    filter_design receiver;
    design(size, link, { joint ? method::ml : method::mmse }, budget, receiver);
    if (joint && size.n_tx > 2)
        return search(size, constellation, link, receiver, y, count, ratios, budget);

    demapping plan;
    (joint ? plan_pair : plan_mmse)(size, constellation.step / 2, receiver, plan);
    budget.pass_time(32 + count * constellation.levels / 4);
    return demap(size, constellation.bits, plan, y, count, ratios);
}

template bool soft_detect(antennas,
                          const qam&,
                          soft_method,
                          const channel&,
                          const cf* const*,
                          size_t,
                          float* const*,
                          search_budget&);
template bool soft_detect(antennas,
                          const qam&,
                          soft_method,
                          const channel&,
                          const cd* const*,
                          size_t,
                          float* const*,
                          search_budget&);

} // namespace gr::intforce::core
