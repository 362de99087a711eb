// SPDX-License-Identifier: GPL-3.0-or-later
// `design` and `detect` on arrays.
#include "lane_designs.h"
#include "many_intervals.h"
#include "pair_detection_simd.h"

namespace gr::intforce::core {
namespace {

//! Calls `use(block, first)` for each completed block; false if a channel is not finite.
template <class Use>
bool for_each_block(const channel_batch& batch, search_budget& budget, Use use)
{
    lane_designs block(batch.size, batch.options.method);
    channel_set damaged = 0;
    for (size_t first = batch.begin; first < batch.end; first += block.capacity()) {
        damaged |= block.load(batch.channels, first, batch.end);
        const size_t entry = first * batch.size.n_tx * batch.size.n_tx;
        block.take(
            batch.offered ? batch.offered + entry : nullptr, batch.options, budget);
        block.complete();
        use(block, first);
        budget.pass_time(8 * block.count());
    }
    return !damaged;
}

//! Detects on 2x2 channels, with a slicer that decides each row by itself.
struct pair_detector {
    static bool serves(antennas size, slicer_kind kind)
    {
        return size.n_tx == 2 && size.n_rx == 2 &&
               (kind == slicer_kind::modulo || kind == slicer_kind::bounded ||
                kind == slicer_kind::unbiased);
    }

    pair_detector(const sample_batch& samples, slicer_kind kind, search_budget& budget)
        : samples(samples),
          budget(budget),
          slicer{ samples.constellation.bits,
                  samples.constellation.step,
                  kind != slicer_kind::modulo,
                  kind == slicer_kind::unbiased }
    {
    }

    void take(const lane_designs& block)
    {
        kernels.convert(block.lanes(), slicer, receivers);
    }

    //! Serves `count` channels from `first` on with the receivers from `receiver` on.
    //! Returns whether their samples are finite.
    bool decide(size_t receiver, size_t first, size_t count, channel_set skipped = 0)
    {
        const size_t length = samples.length, start = 2 * first * length;
        const cf* const y = samples.Y + start;
        const simd::pair_job job{
            receiver, count, floats(y), length, samples.labels + start, skipped
        };
        budget.pass_time(count * (2 + length / 8));
        return length == 0 || kernels.detect(receivers, slicer, job) ||
               are_finite(y, 2 * count * length);
    }

    const simd::pair_detection& kernels = simd::active<simd::pair_detection>();
    const sample_batch& samples;
    search_budget& budget;
    const simd::pair_slicer slicer;
    simd::pair_receivers receivers;
};

//! Designs ordinary 2x2 channels in single precision, and gathers the few others into
//! blocks of their own.
bool detect_in_singles(const channel_batch& batch,
                       pair_detector& pairs,
                       search_budget& budget)
{
    const design_options& options = batch.options;
    const method_row& row = describe(options.method);
    const double delta = row.search == row_search::none ? 0 : pair_delta(options);
    const simd::pair_method method{ row.filter == filter_kind::zero_forcing, delta };
    bool finite = true;
    size_t places[simd::max_block], waiting = 0;
    double H[simd::max_block][8], noise[simd::max_block][2];
    lane_designs block({ 2, 2 }, options.method);
    const auto catch_up = [&] {
        finite &= !block.load(
            { { nullptr, H[0], 8 }, { nullptr, noise[0], 2 }, true }, 0, waiting);
        block.choose(options, budget);
        block.complete();
        pairs.take(block);
        for (size_t i = 0; i < waiting; ++i)
            finite &= pairs.decide(i, places[i], 1);
        waiting = 0;
    };

    const auto design = simd::active<simd::pair_design>().design;
    for (size_t first = batch.begin; first < batch.end; first += simd::max_block) {
        const size_t count = std::min(simd::max_block, batch.end - first);
        channel_set left = design(from_channel(batch.channels, first),
                                  count,
                                  method,
                                  pairs.slicer,
                                  pairs.receivers);
        finite &= pairs.decide(0, first, count, left);
        for (; left; left &= left - 1) {
            places[waiting] = first + __builtin_ctzll(left);
            const simd::channel_source one =
                from_channel(batch.channels, places[waiting]);
            for (int i = 0; i < 8; ++i)
                H[waiting][i] = value(one.H, i);
            std::copy_n(one.noise.doubles, 2, noise[waiting]);
            if (++waiting == simd::max_block)
                catch_up();
        }
    }
    if (waiting)
        catch_up();
    return finite;
}

} // namespace

bool design_batch(
    const channel_batch& batch, cd* A, cd* B, double* noise, search_budget& budget)
{
    return for_each_block(batch, budget, [&](const lane_designs& block, size_t first) {
        with_size(batch.size.n_tx, batch.size.n_rx, [&](auto n, auto n_rx) {
            for (size_t k = first; k < first + block.count(); ++k) {
                double rule[rule_length(max_antennas)];
                block.read(k - first,
                           parts(A + k * n * n),
                           parts(B + k * n * n_rx),
                           rule,
                           n,
                           n_rx);
                std::copy_n(rule + 1, int(n), noise + k * n);
            }
        });
    });
}

bool detect_batch(const channel_batch& batch,
                  const sample_batch& samples,
                  search_budget& budget)
{
    const antennas size = batch.size;
    const method_row& row = describe(batch.options.method);
    const size_t length = samples.length, in = size.n_rx * length,
                 out = size.n_tx * length;
    if (row.id == method::ml && size.n_tx == 2) {
        const spaced_rows<const cf> y{ rows_of(samples.Y, size.n_rx, length), in };
        return search_pairs<uint8_t>(
            { size, batch.channels, batch.begin, batch.end, y, length },
            samples.constellation,
            simd::ml_result::labels,
            { rows_of(samples.labels, 2, length), out },
            budget);
    }

    pair_detector pairs(samples, row.slicer, budget);
    const bool paired = pair_detector::serves(size, row.slicer);
    const bool clll_suffices =
        row.search != row_search::none || !is_integer_forcing(row.id);
    if (paired && clll_suffices && !batch.offered && !(batch.options.radius > 0))
        return detect_in_singles(batch, pairs, budget);

    bool finite = true;
    const auto decide = [&](const lane_designs& block, size_t first) {
        if (paired) {
            pairs.take(block);
            finite &= pairs.decide(0, first, block.count());
            return;
        }
        for (size_t k = first; k < first + block.count(); ++k) {
            const auto receiver = block.read<float>(k - first);
            const cf* const Y = samples.Y + k * in;
            uint8_t* const labels = samples.labels + k * out;
            finite &=
                detect(size, samples.constellation, receiver, Y, length, labels, budget);
        }
    };
    return for_each_block(batch, budget, decide) && finite;
}

} // namespace gr::intforce::core
