// SPDX-License-Identifier: GPL-3.0-or-later
// 2x2 detection with the filter, the slicer and the solver in one pass through registers.
// With pair_design_simd.cc and AVX2, this second copy of the three makes `detect` 1.3
// times as fast at 240 vectors to a channel, and 2.2 times at 14. The blocks cannot use
// it, since their ports carry what it keeps in registers.
#include "pair_detection_simd.h"
#include "lanes_simd.h"
#include "modular_inverse_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

void convert(channel_block block, pair_slicer slicer, pair_receivers& to)
{
    const double centre = ((1 << slicer.bits) - 1) / 2.0;
    const size_t last = (block.count - 1) / lanes * lanes;
    const size_t end = (block.count + single_lanes - 1) / single_lanes * single_lanes;
    for (size_t k = 0; k < end; k += lanes) {
        const group<2, 2> g(block, k < last ? k : last);
        const plane_map at = g.at();
        const auto put = [&](float* plane, real x) {
            store(plane + k, __builtin_convertvector(x, vec<float, lanes>));
        };
        for (int i = 0; i < 2; ++i) {
            real gain = all(1 / slicer.step);
            if (slicer.unbiased)
                gain /= larger(1 - g.get(at.noise + i), all(1e-6));
            real a[4];
            for (int p = 0; p < 4; ++p) {
                put(to.B[4 * i + p], g.get(at.B + 4 * i + p) * gain);
                a[p] = g.get(at.A + 4 * i + p);
                store(to.undo[4 * i + p] + k,
                      __builtin_convertvector(a[p], vec<int32_t, lanes>));
            }
            const real re = a[0] + a[2], im = a[1] + a[3];
            put(to.offset[2 * i], (re - im) * centre);
            put(to.offset[2 * i + 1], (re + im) * centre);
        }
    }
    for (size_t k = 0; k < end; k += single_lanes) {
        words A[8];
        for (int p = 0; p < 8; ++p)
            A[p] = load<words>(to.undo[p] + k);
        lane_inverse<words, 4>::invert_pair(A);
        for (int p = 0; p < 8; ++p)
            store(to.undo[p] + k, A[p]);
    }
}

/*!
 * The arithmetic on `Lanes` vectors at once. Whether those share a channel or each have
 * their own, it is the same, and so the decisions are.
 */
template <int Lanes, bool Bounded>
struct detector {
    using floats = vec<float, Lanes>;
    using halves = vec<uint32_t, Lanes>;
    using words = vec<uint16_t, 2 * Lanes>;

    //! Puts channel k's receiver in every lane.
    void load_one(const pair_receivers& all, size_t k)
    {
        for (int p = 0; p < 8; ++p) {
            const uint16_t low = all.undo[p][k];
            undo[p] = words{} + low;
            B[p] = all.B[p][k] - floats{};
        }
        for (int p = 0; p < 4; ++p)
            offset[p] = all.offset[p][k] - floats{};
        prepare_binary();
    }

    //! Puts one in each, from channel k on. Only the low word of a lane then counts.
    void load_each(const pair_receivers& all, size_t k)
    {
        for (int p = 0; p < 8; ++p) {
            undo[p] = load<words>(all.undo[p] + k);
            B[p] = load<floats>(all.B[p] + k);
        }
        for (int p = 0; p < 4; ++p)
            offset[p] = load<floats>(all.offset[p] + k);
        prepare_binary();
    }

    //! Modulo 2, each part of A s just flips some bits of the labels. Puts those in
    //! `undo`.
    void prepare_binary()
    {
        if (bits != 1)
            return;
        for (int p = 0; p < 4; p += 2) {
            const words re = (undo[p] & 1) | (undo[4 + p] & 1) << 8;
            const words im = (undo[p + 1] & 1) | (undo[5 + p] & 1) << 8;
            undo[p] = re | im << 1;
            undo[p + 1] = im | re << 1;
        }
    }

    //! From the parts of y to those of A s, which end up in the low bits.
    void slice(const floats* y, halves* rounded)
    {
        for (int i = 0; i < 2; ++i) {
            floats part[2] = { offset[2 * i], offset[2 * i + 1] };
            for (int j = 0; j < 2; ++j) {
                part[0] += y[2 * j] * B[4 * i + 2 * j];
                part[0] -= y[2 * j + 1] * B[4 * i + 2 * j + 1];
                part[1] += y[2 * j + 1] * B[4 * i + 2 * j];
                part[1] += y[2 * j] * B[4 * i + 2 * j + 1];
            }
            if (i == 0) // every part of y has reached this one
                seen |= halves(part[0] + rounding);
            for (int p = 0; p < 2; ++p)
                rounded[2 * i + p] = halves(
                    (Bounded ? clamp(part[p], 0, (1 << bits) - 1) : part[p]) + rounding);
        }
    }

    //! From the parts of A s to labels: stream 0's in the low byte, and stream 1's above.
    words solve(const words* r) const
    {
        if (bits == 1)
            return (r[0] & 1) * undo[0] ^ (r[1] & 1) * undo[1] ^ (r[2] & 1) * undo[2] ^
                   (r[3] & 1) * undo[3];
        const uint16_t levels = 1 << bits, mask = levels - 1;
        const uint16_t neighbours = 0x0101 * (0x7f & ~(levels / 2)); // in the same rail
        words labels[2];
        for (int i = 0; i < 2; ++i) {
            const words* u = undo + 4 * i;
            const words re =
                (r[0] * u[0] - r[1] * u[1] + r[2] * u[2] - r[3] * u[3]) & mask;
            const words im =
                (r[0] * u[1] + r[1] * u[0] + r[2] * u[3] + r[3] * u[2]) & mask;
            labels[i] = re | im * levels;
        }
        const words both = labels[0] | labels[1] << 8;
        return both ^ (both >> 1 & neighbours);
    }

    // Rounded values share one exponent, whose top bits are 100. NaN and infinity have
    // all ones.
    bool saw_only_finite() const { return sum_of_lanes(floats(seen & 0x30000000)) == 0; }

    int bits;
    halves seen{};
    floats B[8]{}, offset[4]{};
    words undo[8]{};
};

//! The low word of each lane of one vector, and then of another, by turns.
template <int Lanes>
auto interleave(vec<uint32_t, Lanes> first, vec<uint32_t, Lanes> second)
{
    using words = vec<uint16_t, 2 * Lanes>;
    return shuffle<take_turns<2 * Lanes>>(words(first), words(second << 16));
}

//! Undoes `parts` and interleave(), and puts stream 0's labels before stream 1's.
template <int Lanes>
struct in_order {
    static constexpr int from(int byte)
    {
        const int stream = byte / (2 * Lanes), half = byte / Lanes % 2, t = byte % Lanes;
        const int lane = t % (Lanes / 2) / 2 * 4 + t % 2 + t / (Lanes / 2) * 2;
        return 4 * lane + 2 * half + stream;
    }
};

//! Decides the `Lanes` vectors from `first` on, and those from `second` on.
template <int Lanes, bool Bounded>
void decide_halves(detector<Lanes, Bounded>& d,
                   const float* const* y,
                   uint8_t* const* labels,
                   size_t first,
                   size_t second)
{
    using floats = vec<float, Lanes>;
    const size_t starts[2] = { first, second };
    vec<uint32_t, Lanes> rounded[2][4];
    for (int half = 0; half < 2; ++half) {
        floats x[4];
        for (int j = 0; j < 2; ++j) {
            const float* from = y[j] + 2 * starts[half];
            const floats a = load<floats>(from), b = load<floats>(from + Lanes);
            x[2 * j] = shuffle<parts<Lanes, 0>>(a, b);
            x[2 * j + 1] = shuffle<parts<Lanes, 1>>(a, b);
            for (int line = 0; line < 2 * Lanes; line += 16)
                prefetch_ahead(from + line);
        }
        d.slice(x, rounded[half]);
    }
    vec<uint16_t, 2 * Lanes> residues[4];
    for (int p = 0; p < 4; ++p)
        residues[p] = interleave<Lanes>(rounded[0][p], rounded[1][p]);
    const auto both = vec<uint8_t, 4 * Lanes>(d.solve(residues));
    const auto sorted = shuffle<in_order<Lanes>>(both, both);
    for (int i = 0; i < 2; ++i) {
        const uint8_t* row = reinterpret_cast<const uint8_t*>(&sorted) + 2 * i * Lanes;
        if (second == first + Lanes) {
            __builtin_memcpy(labels[i] + first, row, 2 * Lanes);
        } else {
            __builtin_memcpy(labels[i] + first, row, Lanes);
            __builtin_memcpy(labels[i] + second, row + Lanes, Lanes);
        }
    }
}

//! One channel after another, with its vectors in the lanes. Needs length >= Lanes.
template <int Lanes, bool Bounded>
[[gnu::flatten, gnu::noinline]] bool
along_time(const pair_receivers& all, int bits, const pair_job work)
{
    detector<Lanes, Bounded> d{ bits };
    const size_t length = work.length, last = length - Lanes;
    for (size_t k = 0; k < work.count; ++k) {
        if (work.skipped >> k & 1)
            continue;
        d.load_one(all, work.first + k);
        const float* y[2] = { work.y + 4 * k * length, work.y + (4 * k + 2) * length };
        uint8_t* labels[2] = { work.labels + 2 * k * length,
                               work.labels + (2 * k + 1) * length };
        size_t t = 0;
        for (; t + 2 * Lanes <= length; t += 2 * Lanes)
            decide_halves(d, y, labels, t, t + Lanes);
        if (t < length) // these halves overlap each other, or what went before
            decide_halves(d, y, labels, t < last ? t : last, last);
    }
    return d.saw_only_finite();
}

//! One instant after another, with a channel in each lane. `Single` promises a length
//! of 1.
template <bool Bounded, bool Single>
[[gnu::flatten, gnu::noinline]] bool
across_channels(const pair_receivers& all, int bits, const pair_job work)
{
    detector<single_lanes, Bounded> d{ bits };
    const size_t length = Single ? 1 : work.length;
    // Lanes past the last channel repeat it.
    const auto channels = [&](size_t k, size_t filled) {
        if (filled == 1)
            d.load_one(all, work.first + k);
        else
            d.load_each(all, k);
        for (size_t t = 0; t < length; ++t) {
            single x[4];
            for (int j = 0; j < 2; ++j) {
                const float* y = work.y + 2 * ((2 * k + j) * length + t);
                const auto z = gather_pairs([&](size_t l) {
                    return y + 4 * length * (l < filled ? l : filled - 1);
                });
                x[2 * j] = z.re, x[2 * j + 1] = z.im;
            }
            vec<uint32_t, single_lanes> rounded[4];
            d.slice(x, rounded);
            words residues[4];
            for (int p = 0; p < 4; ++p)
                residues[p] = words(rounded[p]);
            const words wide = d.solve(residues);
            const words packed = shuffle<every_other<0>>(wide, wide);
            uint8_t both[2 * single_lanes];
            __builtin_memcpy(both, &packed, sizeof(both));
            uint8_t* to = work.labels + 2 * k * length + t;
            if (Single)
                __builtin_memcpy(to, both, 2 * filled);
            else
                for (size_t row = 0; row < 2 * filled; ++row, to += length)
                    *to = both[row];
        }
    };
    size_t k = 0;
    if (work.first == 0) {
        for (; k + single_lanes <= work.count; k += single_lanes)
            channels(k, single_lanes);
        if (k + 1 < work.count) {
            channels(k, work.count - k);
            k = work.count;
        }
    }
    for (; k < work.count; ++k)
        channels(k, 1);
    return d.saw_only_finite();
}

template <int Lanes, bool Bounded>
bool run(const pair_receivers& all, int bits, const pair_job& work)
{
    if constexpr (Lanes < 4)
        return work.length == 1 ? across_channels<Bounded, true>(all, bits, work)
                                : across_channels<Bounded, false>(all, bits, work);
    else // half as many lanes do as well for up to `Lanes` vectors
        return work.length > Lanes ? along_time<Lanes, Bounded>(all, bits, work)
                                   : run<Lanes / 2, Bounded>(all, bits, work);
}

bool detect(const pair_receivers& all, pair_slicer slicer, const pair_job& work)
{
    return slicer.bounded ? run<single_lanes, true>(all, slicer.bits, work)
                          : run<single_lanes, false>(all, slicer.bits, work);
}

} // namespace

template <>
const pair_detection& table()
{
    static const pair_detection kernels{ convert, detect };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
