// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_detection.h"

#include "pair_detection_simd.h"
#include "rows.h"

#include <cstring>

namespace gr::intforce::core {
namespace {

const simd::pair_detection& kernels() { return simd::active<simd::pair_detection>(); }

simd::pair_slicer rounding_for(const qam& constellation, slicer_kind slicer)
{
    return { constellation.bits,
             constellation.step,
             slicer != slicer_kind::modulo,
             slicer == slicer_kind::unbiased };
}

/*!
 * Divides a channel's B by a power of two near its size, and returns that. Moving it onto
 * the samples brings doubles of any scale into a float's range, and changes no digit.
 */
double take_scale(lane_designs::view planes, int B)
{
    double scale = 1e-300;
    for (int p = 0; p < 8; ++p)
        scale = std::max(scale, std::abs(planes[B + p]));
    uint64_t bits;
    std::memcpy(&bits, &scale, sizeof(bits));
    bits &= uint64_t(0x7ff) << 52;
    std::memcpy(&scale, &bits, sizeof(bits));
    const double inverse = 1 / scale;
    for (int p = 0; p < 8; ++p)
        planes[B + p] *= inverse;
    return scale;
}

bool run(lane_designs& block,
         simd::pair_slicer slicer,
         const cf* Y,
         size_t length,
         uint8_t* labels)
{
    simd::pair_receivers receivers;
    kernels().narrow(block.lanes(), slicer, receivers);
    return kernels().detect(
        receivers, slicer, { 0, block.count(), floats(Y), length, labels, length });
}

//! Narrows the samples, as many channels or as long a piece of one as the cache holds.
bool run(lane_designs& block,
         simd::pair_slicer slicer,
         const cd* Y,
         size_t length,
         uint8_t* labels)
{
    constexpr size_t room = 1024; // vectors
    alignas(64) float narrowed[4 * room];
    double scales[simd::max_block];
    for (size_t k = 0; k < block.count(); ++k)
        scales[k] = take_scale(block.at(k), block.map().B);
    simd::pair_receivers receivers;
    kernels().narrow(block.lanes(), slicer, receivers);

    bool finite = true;
    const size_t together = std::max<size_t>(room / length, 1);
    for (size_t first = 0; first < block.count(); first += together) {
        const size_t count = std::min(together, block.count() - first);
        for (size_t start = 0; start < length; start += room) {
            const size_t piece = std::min(room, length - start);
            float* to = narrowed;
            for (size_t row = 2 * first; row < 2 * (first + count); ++row) {
                const auto from =
                    reinterpret_cast<const double*>(Y + row * length + start);
                for (size_t i = 0; i < 2 * piece; ++i)
                    *to++ = float(from[i] * scales[row / 2]);
            }
            uint8_t* out = labels + 2 * first * length + start;
            finite &= kernels().detect(
                receivers, slicer, { first, count, narrowed, piece, out, length });
        }
    }
    return finite;
}

} // namespace

bool has_pair_detector(antennas size, slicer_kind slicer)
{
    return size.n_tx == 2 && size.n_rx == 2 && is_row_by_row(slicer);
}

template <class Complex>
bool detect_pairs(lane_designs& block,
                  const qam& constellation,
                  slicer_kind slicer,
                  const Complex* Y,
                  size_t length,
                  uint8_t* labels)
{
    return length == 0 ||
           run(block, rounding_for(constellation, slicer), Y, length, labels) ||
           are_finite(Y, 2 * block.count() * length);
}

bool has_single_design(antennas size, const design_options& options)
{
    const method_row& row = describe(options.method);
    return has_pair_detector(size, row.slicer) && !(options.radius > 0) &&
           (row.search != row_search::none || !is_integer_forcing(row.id));
}

bool detect_pairs_in_singles(const simd::channel_source& source,
                             size_t begin,
                             size_t end,
                             const qam& constellation,
                             const design_options& options,
                             search_budget& budget,
                             const cf* Y,
                             size_t length,
                             uint8_t* labels)
{
    const method_row& row = describe(options.method);
    const simd::pair_slicer slicer = rounding_for(constellation, row.slicer);
    const simd::pair_method method{ row.filter == filter_kind::zero_forcing,
                                    row.search == row_search::none
                                        ? 0
                                        : pair_delta(options) };
    simd::pair_receivers receivers;
    bool finite = true;
    const auto decide =
        [&](size_t receiver, size_t first, size_t count, channel_set skipped) {
            const cf* y = Y + 2 * first * length;
            uint8_t* out = labels + 2 * first * length;
            finite &= length == 0 ||
                      kernels().detect(
                          receivers,
                          slicer,
                          { receiver, count, floats(y), length, out, length, skipped }) ||
                      are_finite(y, 2 * count * length);
            budget.pass_time(count * (2 + length / 8));
        };

    size_t places[simd::max_block], waiting = 0;
    double H[simd::max_block][8], noise[simd::max_block][2];
    lane_designs block({ 2, 2 }, options.method);
    const auto catch_up = [&] {
        finite &= !block.load(
            { { nullptr, H[0], 8 }, { nullptr, noise[0], 2 }, true }, 0, waiting);
        block.choose(options, budget);
        block.complete();
        kernels().narrow(block.lanes(), slicer, receivers);
        for (size_t i = 0; i < waiting; ++i)
            decide(i, places[i], 1, 0);
        waiting = 0;
    };

    const auto design = simd::active<simd::pair_design>().design;
    for (size_t first = begin; first < end; first += simd::max_block) {
        const size_t count = std::min(simd::max_block, end - first);
        channel_set left =
            design(from_channel(source, first), count, method, slicer, receivers);
        decide(0, first, count, left);
        for (; left; left &= left - 1) {
            places[waiting] = first + __builtin_ctzll(left);
            const simd::channel_source one = from_channel(source, places[waiting]);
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

template bool
detect_pairs(lane_designs&, const qam&, slicer_kind, const cf*, size_t, uint8_t*);
template bool
detect_pairs(lane_designs&, const qam&, slicer_kind, const cd*, size_t, uint8_t*);

} // namespace gr::intforce::core
