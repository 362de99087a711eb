// SPDX-License-Identifier: GPL-3.0-or-later
#include "batches.h"
#include "detection.h"
#include "many_intervals.h"
#include "pair_detection.h"

namespace gr::intforce::core {
namespace {

//! Calls `use(block, first)` for each completed block; false if a channel is not finite.
template <class Use>
bool for_each_block(antennas size,
                    const channel_array& channels,
                    size_t begin,
                    size_t end,
                    const design_options& options,
                    search_budget& budget,
                    Use use)
{
    const simd::channel_source source = source_of(size, channels);
    lane_designs block(size, options.method);
    channel_set damaged = 0;
    for (size_t first = begin; first < end; first += block.capacity()) {
        damaged |= block.load(source, first, end);
        const size_t entry = first * size.n_tx * size.n_tx;
        block.take(
            channels.offered ? channels.offered + entry : nullptr, options, budget);
        block.complete();
        use(block, first);
        budget.pass_time(8 * block.count());
    }
    return !damaged;
}

} // namespace

bool design_batch(antennas size,
                  const channel_array& channels,
                  size_t begin,
                  size_t end,
                  const design_options& options,
                  search_budget& budget,
                  cd* A,
                  cd* B,
                  double* noise)
{
    filter_design receiver;
    const auto write = [&](const lane_designs& block, size_t first) {
        with_size(size.n_tx, size.n_rx, [&](auto n, auto n_rx) {
            for (size_t k = first; k < first + block.count(); ++k) {
                block.read(k - first, receiver, n, n_rx);
                std::copy_n(receiver.A, n * n, A + k * n * n);
                std::copy_n(receiver.B, n * n_rx, B + k * n * n_rx);
                std::copy_n(receiver.noise, int(n), noise + k * n);
            }
        });
    };
    return for_each_block(size, channels, begin, end, options, budget, write);
}

template <class Complex>
bool detect_batch(antennas size,
                  const qam& constellation,
                  const channel_array& channels,
                  size_t begin,
                  size_t end,
                  const design_options& options,
                  search_budget& budget,
                  const Complex* Y,
                  size_t length,
                  uint8_t* labels)
{
    if (options.method == method::ml && size.n_tx == 2)
        return search_pairs<Complex, uint8_t>(
            { size,
              source_of(size, channels),
              begin,
              end,
              { rows_of(Y, size.n_rx, length), size.n_rx * length },
              length },
            constellation,
            simd::ml_result::labels,
            { rows_of(labels, 2, length), 2 * length },
            budget);
    if constexpr (std::is_same_v<Complex, cf>)
        if (!channels.offered && has_single_design(size, options))
            return detect_pairs_in_singles(source_of(size, channels),
                                           begin,
                                           end,
                                           constellation,
                                           options,
                                           budget,
                                           Y,
                                           length,
                                           labels);
    bool finite = true;
    filter_design receiver;
    const auto decide = [&](lane_designs& block, size_t first) {
        const size_t in = size.n_rx * length, out = size.n_tx * length;
        const slicer_kind slicer = block.row().slicer;
        if (has_pair_detector(size, slicer)) {
            finite &= detect_pairs(block,
                                   constellation,
                                   slicer,
                                   Y + first * in,
                                   length,
                                   labels + first * out);
            return budget.pass_time(block.count() * length / 8);
        }
        for (size_t k = first; k < first + block.count(); ++k) {
            block.read(k - first, receiver, size.n_tx, size.n_rx);
            finite &= detect(size,
                             constellation,
                             receiver,
                             Y + k * in,
                             length,
                             labels + k * out,
                             budget);
        }
    };
    return for_each_block(size, channels, begin, end, options, budget, decide) && finite;
}

template bool detect_batch(antennas,
                           const qam&,
                           const channel_array&,
                           size_t,
                           size_t,
                           const design_options&,
                           search_budget&,
                           const cf*,
                           size_t,
                           uint8_t*);
template bool detect_batch(antennas,
                           const qam&,
                           const channel_array&,
                           size_t,
                           size_t,
                           const design_options&,
                           search_budget&,
                           const cd*,
                           size_t,
                           uint8_t*);

} // namespace gr::intforce::core
