// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses A and B for `detect` on 2x2 channels in single precision, with twice the lanes.
// It keeps the channels on which CLLL's rows are clearly the best, and leaves the others
// to lane_designs.
//
// It copies order_rows() of choice_of_A_simd.cc and filter() of mmse_filters_simd.cc, and
// shares their CLLL and their factorization. pair_detection_simd.cc says what that gains.
#include "lane_factors_simd.h"
#include "lane_lattice_simd.h"
#include "pair_detection_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {


// Rounding errors in B y grow with the levels, and with the ratio of the strongest
// direction's power to the weakest's or the noise's. Up to this product they stay about
// as small as those of the samples.
constexpr double most_spread = 1e5;

// A basis this near to a tie with another is left to double precision to break it.
constexpr float margin = 1e-3f;

single each(double x) { return float(x) - single{}; }

//! What one vector of channels carries from step to step.
struct pair_state {
    lane_lattice<2, 2, single> basis;
    narrow mu, filters[2][2];
    single norm[2];
    mask_of<single> ordinary;
};

//! Whole vectors of H in single precision, which is a copy unless it comes so.
const float* matrices(strided H, size_t count, float* room)
{
    if (H.singles && count == max_block)
        return H.singles;
    if (H.singles)
        __builtin_memcpy(room, H.singles, 8 * count * sizeof(float));
    else
        for (size_t i = 0; i < 8 * count; ++i)
            room[i] = float(H.doubles[i]);
    for (size_t i = 8 * count; i % (8 * single_lanes); ++i)
        room[i] = 0;
    return room;
}

//! Two for each channel, or for one vector of them if they are shared. Zero if out of
//! range.
void weigh(strided noise, size_t count, float* weights)
{
    const size_t filled = 2 * (noise.stride ? count : single_lanes);
    for (size_t i = 0; i < filled; ++i)
        weights[i] = float(noise.doubles[noise.stride ? i : i % 2]);
    for (size_t i = 0; i < filled; ++i) {
        const float weight = 1 / __builtin_sqrtf(weights[i]);
        weights[i] = (weight > 1e-15f) & (weight < 1e15f) ? weight : 0;
    }
    for (size_t i = filled; i % (2 * single_lanes); ++i)
        weights[i] = 0;
}

void begin(const float* H,
           const narrow& weights,
           bool zero_forcing,
           single spread,
           pair_state& to)
{
    const single weight[2] = { weights.re, weights.im };
    narrow white[4];
    single energy{};
    for (int i = 0; i < 4; ++i) {
        white[i] = gather_pairs([&](int l) { return H + 8 * l + 2 * i; }) * weight[i / 2];
        energy = plus_abs2(energy, white[i]);
    }
    const lane_factors<single, 2, 2> M(
        2, 2, each(!zero_forcing), [&](int i) { return white[i]; });
    const single trace = M.norm[1] + M.norm[0] * plus_abs2(each(1), M.mu[1][0]);
    to.ordinary = (energy > 1e-3f) & (energy < 1e11f) & (energy * trace < spread) &
                  (weight[0] * weight[1] > 0);
    to.mu = M.mu[1][0];
    to.basis.mu[1][0] = pick(to.ordinary, to.mu, narrow{}); // the others take no steps
    for (int j = 0; j < 2; ++j) {
        to.norm[j] = M.norm[j];
        to.basis.norm[j] = to.ordinary ? M.norm[j] : 1;
        for (int r = 0; r < 2; ++r) {
            to.filters[j][r] = conj(M.columns[j][r]) * (M.norm[j] * weight[r]);
            to.basis.U[j][r] = { each(j == r), single{} };
        }
    }
}

//! Writes the receivers from channel k on, and returns the lanes in which they hold.
mask_of<single>
finish(pair_state from, bool reduced, pair_slicer slicer, pair_receivers& to, size_t k)
{
    if (reduced)
        from.ordinary &= ~from.basis.order_pair(each(0.5 - margin));
    const auto& A = from.basis.U;
    const single centre = each(((1 << slicer.bits) - 1) / 2.0);
    for (int i = 0; i < 2; ++i) {
        narrow along = A[i][0];
        along.add_product(A[i][1], from.mu);
        single gain = each(1 / slicer.step);
        if (slicer.unbiased) {
            const single signal =
                1 - abs2(along) * from.norm[0] - abs2(A[i][1]) * from.norm[1];
            from.ordinary &= signal > 0.05f;
            gain /= signal;
        }
        for (int r = 0; r < 2; ++r) {
            narrow b = along * from.filters[0][r];
            b.add_product(A[i][1], from.filters[1][r]);
            store(to.B[4 * i + 2 * r] + k, b.re * gain);
            store(to.B[4 * i + 2 * r + 1] + k, b.im * gain);
        }
        const single re = A[i][0].re + A[i][1].re, im = A[i][0].im + A[i][1].im;
        store(to.offset[2 * i] + k, (re - im) * centre);
        store(to.offset[2 * i + 1] + k, (re + im) * centre);
    }
    // The determinant is 1 or -1, and small enough in its terms to be exact.
    narrow determinant = A[0][0] * A[1][1];
    determinant.subtract_product(A[0][1], A[1][0]);
    const narrow adjugate[4] = { A[1][1], -A[0][1], -A[1][0], A[0][0] };
    for (int i = 0; i < 4; ++i) {
        store(to.undo[2 * i] + k, adjugate[i].re * determinant.re + rounding);
        store(to.undo[2 * i + 1] + k, adjugate[i].im * determinant.re + rounding);
    }
    return from.ordinary;
}

[[gnu::flatten]] channel_set design(const channel_source& source,
                                    size_t count,
                                    pair_method method,
                                    pair_slicer slicer,
                                    pair_receivers& to)
{
    alignas(64) float room[8 * max_block], weights[2 * max_block];
    const float* H = matrices(source.H, count, room);
    weigh(source.noise, count, weights);
    pair_state states[max_block / single_lanes];
    const bool shared = source.noise.stride == 0;
    const auto weights_at = [&](size_t k) {
        return gather_pairs([&](int l) { return weights + 2 * (k + l); });
    };
    const narrow common = weights_at(0);
    for (size_t k = 0; k < count; k += single_lanes)
        begin(H + 8 * k,
              shared ? common : weights_at(k),
              method.zero_forcing,
              each(most_spread / (1 << slicer.bits)),
              states[k / single_lanes]);

    // Rows nearer in length than this could be exchanged for ever.
    const single delta = each(method.delta < 0.9999 ? method.delta : 0.9999);
    if (method.delta > 0)
        in_rounds<single_lanes>(count, [&](size_t k, bool) {
            return states[k / single_lanes].basis.step(delta);
        });

    channel_set left = 0;
    for (size_t k = 0; k < count; k += single_lanes)
        left |=
            bits_of(~finish(states[k / single_lanes], method.delta > 0, slicer, to, k))
            << k;
    return within(count, left);
}

} // namespace

template <>
const pair_design& table()
{
    static const pair_design kernels{ design };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
