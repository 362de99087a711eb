// SPDX-License-Identifier: GPL-3.0-or-later
// `design` and `detect` on arrays.
#include "lane_designs.h"
#include "many_intervals.h"
#include "pair_detection_simd.h"

namespace gr::intforce::core {
namespace {

//! The blocks' filter, slicer and solver, one after another.
bool detect_in_stages(const many_intervals& given,
                      const qam& constellation,
                      uint8_t* labels,
                      search_budget& budget)
{
    const auto [n, n_rx] = given.size;
    const size_t length = given.length, each = n * length;
    // Enough to fill the design's lanes, unless their samples would leave the cache.
    const size_t most =
        std::min(std::clamp<size_t>(4096 / length, simd::tile_width, simd::max_block),
                 given.end - given.begin);
    std::vector<cf> By(most * each), A(most * n * n);
    std::vector<float> rules(most * rule_length(n));
    std::vector<uint8_t> sliced(most * each);
    const auto rows = rows_of(By.data(), n, length);
    const auto residues = rows_of(sliced.data(), n, length);
    size_t damaged = 0;
    for (size_t first = given.begin; first < given.end; first += most) {
        const simd::intervals run{ length, std::min(most, given.end - first), each };
        damaged += filter_run(given.size,
                              given.options,
                              run,
                              { given.y.at(n_rx, first), given.y.step },
                              from_channel(given.channels, first),
                              given.offered ? given.offered + first * n * n : nullptr,
                              { rows.data(), A.data(), rules.data() },
                              rule_length(n),
                              budget)
                       .damaged;
        slice({ constellation, n, rows.data(), run, residues.data() },
              A.data(),
              rules.data(),
              rule_length(n),
              budget);
        solve(constellation,
              n,
              A.data(),
              residues.data(),
              run,
              rows_of(labels + first * each, n, length).data());
        budget.pass_time(run.count * (8 + length / 8));
    }
    return damaged == 0;
}

//! The three stages in one pass, for 2x2. It designs ordinary channels in single
//! precision, and gathers the few others into blocks of their own.
bool detect_in_one_pass(const many_intervals& given,
                        const qam& constellation,
                        uint8_t* labels,
                        search_budget& budget)
{
    const method_row& row = describe(given.options.method);
    const simd::pair_method method{ row.filter == filter_kind::zero_forcing,
                                    row.search == row_search::none
                                        ? 0
                                        : pair_delta(given.options) };
    const simd::pair_slicer slicer{ constellation.bits,
                                    constellation.step,
                                    row.slicer != slicer_kind::modulo,
                                    row.slicer == slicer_kind::unbiased };
    const auto& kernels = simd::active<simd::pair_detection>();
    simd::pair_receivers receivers;
    bool sound = true;
    const auto decide =
        [&](size_t receiver, size_t first, size_t count, channel_set skipped) {
            const size_t start = 2 * first * given.length;
            sound &= kernels.detect(receivers,
                                    slicer,
                                    { receiver,
                                      count,
                                      floats(given.y.rows[0] + start),
                                      given.length,
                                      labels + start,
                                      skipped });
            budget.pass_time(count * (2 + given.length / 8));
        };

    size_t places[simd::max_block], waiting = 0;
    double H[simd::max_block][8], noise[simd::max_block][2];
    lane_designs block(given.size, row.id);
    const auto catch_up = [&] {
        sound &= !block.load(
            { { nullptr, H[0], 8 }, { nullptr, noise[0], 2 }, true }, 0, waiting);
        block.choose(given.options, budget);
        block.complete();
        kernels.convert(block.lanes(), slicer, receivers);
        for (size_t i = 0; i < waiting; ++i)
            decide(i, places[i], 1, 0);
        waiting = 0;
    };

    for (size_t first = given.begin; first < given.end; first += simd::max_block) {
        const size_t count = std::min(simd::max_block, given.end - first);
        channel_set left = simd::active<simd::pair_design>().design(
            from_channel(given.channels, first), count, method, slicer, receivers);
        decide(0, first, count, left);
        for (; left; left &= left - 1) {
            places[waiting] = first + __builtin_ctzll(left);
            const simd::channel_source one =
                from_channel(given.channels, places[waiting]);
            for (int i = 0; i < 8; ++i)
                H[waiting][i] = one.H.singles ? one.H.singles[i] : one.H.doubles[i];
            std::copy_n(one.noise.doubles, 2, noise[waiting]);
            if (++waiting == simd::max_block)
                catch_up();
        }
    }
    if (waiting)
        catch_up();
    return sound;
}

} // namespace

bool design_batch(
    const many_intervals& given, cd* A, cd* B, double* noise, search_budget& budget)
{
    lane_designs block(given.size, given.options.method);
    channel_set damaged = 0;
    for (size_t first = given.begin; first < given.end; first += block.capacity()) {
        damaged |= block.load(given.channels, first, given.end);
        with_size(given.size.n_tx, given.size.n_rx, [&](auto n, auto n_rx) {
            block.take(given.offered ? given.offered + first * n * n : nullptr,
                       given.options,
                       budget);
            block.complete();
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
        budget.pass_time(8 * block.count());
    }
    return !damaged;
}

bool detect_batch(const many_intervals& given,
                  const qam& constellation,
                  uint8_t* labels,
                  search_budget& budget)
{
    const auto [n, n_rx] = given.size;
    const method_row& row = describe(given.options.method);
    const size_t length = given.length;
    if (length == 0)
        return false;
    if (row.id == method::ml && n == 2)
        return search_pairs(given,
                            constellation,
                            simd::ml_result::labels,
                            { rows_of(labels, 2, length), 2 * length },
                            budget);
    const bool rows_alone =
        row.slicer != slicer_kind::successive && row.slicer != slicer_kind::lattice;
    const bool clll_suffices =
        (row.search != row_search::none || !is_integer_forcing(row.id)) &&
        !given.offered && !(given.options.radius > 0);
    return (n == 2 && n_rx == 2 && rows_alone && clll_suffices
                ? detect_in_one_pass
                : detect_in_stages)(given, constellation, labels, budget);
}

} // namespace gr::intforce::core
