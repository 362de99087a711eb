// SPDX-License-Identifier: GPL-3.0-or-later
// `design` and `detect` on arrays.
#include "lane_designs.h"
#include "many_intervals.h"
#include "pair_detection_simd.h"

namespace gr::intforce::core {
namespace {

//! So many intervals fill the design's lanes, unless their samples would leave the cache.
size_t intervals_at_once(size_t length)
{
    return std::clamp<size_t>(4096 / (length + 1), simd::tile_width, simd::max_block);
}

//! The blocks' filter, slicer and solver, one after another.
bool detect_in_stages(const many_intervals& given,
                      const qam& constellation,
                      uint8_t* labels,
                      search_budget& budget)
{
    const auto [n, n_rx] = given.size;
    const size_t length = given.length, each = n * length;
    const size_t most = std::min(intervals_at_once(length), given.end - given.begin);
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

//! The same on copies of some 2x2 intervals.
bool detect_apart(const std::vector<size_t>& places,
                  const many_intervals& given,
                  const qam& constellation,
                  uint8_t* labels,
                  search_budget& budget)
{
    const size_t each = 2 * given.length, count = places.size();
    double H[simd::max_block][8], noise[simd::max_block][2];
    std::vector<cf> Y(count * each);
    std::vector<uint8_t> decided(count * each);
    for (size_t k = 0; k < count; ++k) {
        const simd::channel_source one = from_channel(given.channels, places[k]);
        for (int i = 0; i < 8; ++i)
            H[k][i] = one.H.singles ? one.H.singles[i] : one.H.doubles[i];
        std::copy_n(one.noise.doubles, 2, noise[k]);
        std::copy_n(given.y.rows[0] + places[k] * each, each, &Y[k * each]);
    }
    const simd::channel_source channels{ { nullptr, H[0], 8 },
                                         { nullptr, noise[0], 2 },
                                         true };
    const bool sound =
        detect_in_stages({ given.size,
                           channels,
                           0,
                           count,
                           { rows_of<const cf>(Y.data(), 2, given.length), each },
                           given.length,
                           given.options },
                         constellation,
                         decided.data(),
                         budget);
    for (size_t k = 0; k < count; ++k)
        std::copy_n(&decided[k * each], each, labels + places[k] * each);
    return sound;
}

//! Takes ordinary 2x2 channels through all three stages in one pass, and the few others
//! apart.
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
    const size_t length = given.length;
    simd::pair_receivers receivers;
    std::vector<size_t> others;
    bool sound = true;
    for (size_t first = given.begin; first < given.end; first += simd::max_block) {
        const size_t count = std::min(simd::max_block, given.end - first),
                     start = 2 * first * length;
        channel_set left = simd::active<simd::pair_design>().design(
            from_channel(given.channels, first), count, method, slicer, receivers);
        sound &= simd::active<simd::pair_detection>().detect(
            receivers,
            slicer,
            { count, floats(given.y.rows[0] + start), length, labels + start, left });
        budget.pass_time(count * (2 + length / 8));
        for (; left; left &= left - 1) {
            others.push_back(first + __builtin_ctzll(left));
            if (others.size() == intervals_at_once(length)) {
                sound &= detect_apart(others, given, constellation, labels, budget);
                others.clear();
            }
        }
    }
    return detect_apart(others, given, constellation, labels, budget) && sound;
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
