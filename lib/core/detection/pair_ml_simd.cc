// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_ml_simd.h"
#include "gray_ratios_simd.h"
#include "lanes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! Gram-Schmidt on the other stream's column and then on this one's.
template <class Group>
void prepare_view(Group g, int stream, real scale, const real* factors, float* to)
{
    const auto put = [&](int number, real x) {
        store(to + number * max_block, __builtin_convertvector(x, vec<float, lanes>));
    };
    const real negligible = 1e-24 * g.energy() + 1e-290;
    const auto normalize = [&](complex* column, int gain, int filter) {
        real norm{};
        for (int r = 0; r < g.n_rx(); ++r)
            norm = plus_abs2(norm, column[r]);
        const real inverse = norm > negligible ? 1 / square_root(norm) : 0;
        put(gain, norm * inverse * scale);
        for (int r = 0; r < g.n_rx(); ++r) {
            column[r] = column[r] * inverse;
            put(filter + r * ml_views::each_antenna, column[r].re * factors[r]);
            put(filter + r * ml_views::each_antenna + 1, -column[r].im * factors[r]);
        }
    };
    complex own[g.max_rx], other[g.max_rx], leak{};
    for (int r = 0; r < g.n_rx(); ++r) {
        own[r] = g.entry(g.at().H, 2 * r + stream);
        other[r] = g.entry(g.at().H, 2 * r + 1 - stream);
    }
    normalize(other, ml_views::other_gain, ml_views::other_filter);
    for (int r = 0; r < g.n_rx(); ++r)
        leak.add_product(own[r], conj(other[r]));
    for (int r = 0; r < g.n_rx(); ++r)
        own[r].subtract_product(leak, other[r]);
    normalize(own, ml_views::own_gain, ml_views::own_filter);
    put(ml_views::leak, leak.re * scale);
    put(ml_views::leak + 1, leak.im * scale);
}

void prepare(channel_block block, double step, bool soft, bool whitening, ml_views& views)
{
    // The last channels are repeated, to fill a vector of floats.
    const size_t last = (block.count - 1) / lanes * lanes;
    const auto prepare_all = [&](auto of_size) {
        for (size_t k = 0; k <= last || k % single_lanes; k += lanes) {
            const decltype(of_size) g(block, k < last ? k : last);
            // Decisions do not depend on the noise, so any channel can be brought into
            // range.
            const real scale = soft ? all(1) : 1 / square_root(g.energy() + 1e-290);
            real factors[g.max_rx];
            for (int r = 0; r < g.n_rx(); ++r) {
                const real weight = g.get(g.at().weight + r) * scale;
                store(views.weights[r] + k, weight);
                factors[r] = whitening ? lesser(weight, all(3e38)) : all(1);
            }
            for (int stream = soft ? 0 : 1; stream < 2; ++stream)
                prepare_view(
                    g, stream, scale * (step / 2), factors, views.numbers[stream][0] + k);
        }
    };
    if (block.n_rx == 2)
        prepare_all(group<2, 2>(block, 0));
    else
        prepare_all(group<2, 0>(block, 0));
}

using narrow = complex_of<single>;
using integers = vec<int32_t, single_lanes>;

//! Plus or minus the distance to the nearest of 2^Bits odd multiples of `gain`.
template <int Bits>
single miss(single x, single gain)
{
    for (int fold = Bits - 1; fold >= 0; --fold)
        x = magnitude(x) - gain * float(1 << fold);
    return x;
}

//! One stream's two rows in each lane. `number(i)` reads the stream's view.
template <int Bits>
struct rows {
    template <class Number>
    rows(const narrow* y, int n_rx, Number number)
        : own_gain(number(ml_views::own_gain)),
          other_gain(number(ml_views::other_gain)),
          leak{ number(ml_views::leak), number(ml_views::leak + 1) }
    {
        const auto filter = [&](int i) { return narrow{ number(i), number(i + 1) }; };
        own = filter(ml_views::own_filter) * y[0];
        other = filter(ml_views::other_filter) * y[0];
        for (int r = 1; r < n_rx; ++r) {
            own.add_product(filter(ml_views::own_filter + r * ml_views::each_antenna),
                            y[r]);
            other.add_product(filter(ml_views::other_filter + r * ml_views::each_antenna),
                              y[r]);
        }
    }

    //! The other row, less what these amplitudes of the stream leak into it.
    template <class Real>
    narrow rest(Real re, Real im) const
    {
        return { (other.re - leak.re * re) + leak.im * im,
                 (other.im - leak.im * re) - leak.re * im };
    }

    //! Calls `use(re, im, distance)` for each of the stream's points.
    template <class Use>
    void for_each_point(const level_distances<Bits>& alone, Use use) const
    {
#pragma GCC unroll 2
        for (int re = 0; re < 1 << Bits; ++re)
#pragma GCC unroll 16
            for (int im = 0; im < 1 << Bits; ++im) {
                const narrow left = rest(amplitude<Bits>(re), amplitude<Bits>(im));
                const single a = miss<Bits>(left.re, other_gain);
                const single b = miss<Bits>(left.im, other_gain);
                use(re, im, alone.least[0][re] + alone.least[1][im] + a * a + b * b);
            }
    }

    void write_ratios(single* ratios) const
    {
        const level_distances<Bits> alone(own, own_gain);
        level_distances<Bits> both = alone;
        for_each_point(alone, [&](int re, int im, single distance) {
            both.least[0][re] = im ? lesser(both.least[0][re], distance) : distance;
            both.least[1][im] = re ? lesser(both.least[1][im], distance) : distance;
        });
        both.write_ratios(ratios);
    }

    //! The other stream's residue in the low byte, and this one's above it.
    integers decide() const
    {
        single least = single{} + __builtin_inff();
        integers best{};
        for_each_point({ own, own_gain }, [&](int re, int im, single distance) {
            best = distance < least ? integers{} + (re | im << 4) : best;
            least = lesser(distance, least);
        });
        const auto amplitudes = [](integers levels) {
            return __builtin_convertvector(2 * levels + (1 - (1 << Bits)), single);
        };
        const auto level = [&](single x) {
            constexpr int top = (1 << Bits) - 1;
            if (Bits == 1)
                return (x > 0) & 1;
            return integers(clamp((x / other_gain + float(top)) / 2, 0, top) + rounding) &
                   15;
        };
        const narrow left = rest(amplitudes(best & 15), amplitudes(best >> 4));
        return level(left.re) | level(left.im) << 4 | best << 8;
    }

    single own_gain, other_gain;
    narrow leak, own, other;
};

struct every_fourth {
    static constexpr int from(int lane) { return 4 * lane % vector_bytes; }
};

//! Both streams' residues to their Gray labels.
template <int Bits>
integers labels_of(integers residues)
{
    residues ^= residues >> 1 & 0x7777;
    return (residues & 0x0F0F) | (residues & 0xF0F0) >> (4 - Bits);
}

/*!
 * The lanes hold one channel's successive vectors if `AlongTime`, and otherwise one
 * vector of each of several channels. R fixes the number of antennas; 0 leaves it open.
 */
template <int Bits, bool Soft, bool AlongTime, int R>
[[gnu::flatten]] bool search_lanes(const ml_views& views, const ml_job job)
{
    const int n_rx = R ? R : job.n_rx;
    single zeros{};
    const auto step = [&](size_t k, size_t t, size_t filled) {
        narrow y[R ? R : 8];
        for (int r = 0; r < n_rx; ++r) {
            const float* const from = job.y[r] + k * job.y_step + 2 * t;
            if (AlongTime)
                prefetch_ahead(from);
            y[r] = AlongTime ? read_samples(from) : gather_pairs([&](size_t l) {
                return from + (l < filled ? l : 0) * job.y_step;
            });
        }
        const auto rows_of = [&](int stream) {
            const rows<Bits> made(y, n_rx, [&](int number) {
                const float* const at = views.numbers[stream][number] + job.first + k;
                return AlongTime || job.count == 1 ? *at - single{} : load<single>(at);
            });
            zeros +=
                stream ? made.own.re * 0 : single{}; // every part of y has reached it
            return made;
        };
        const auto out = [&](int stream, size_t lane) {
            return static_cast<uint8_t*>(job.out[stream]) + (k + lane) * job.out_step;
        };
        integers decided{};
        if constexpr (!Soft) {
            decided = rows_of(1).decide();
            decided =
                job.result == ml_result::labels ? labels_of<Bits>(decided) : decided;
        }
#pragma GCC unroll 2
        for (int stream = 0; stream < 2; ++stream) {
            constexpr size_t size = Soft ? 2 * Bits * sizeof(float) : 1;
            float results[2 * Bits * single_lanes];
            void* const to =
                AlongTime ? out(stream, 0) + t * size : static_cast<void*>(results);
            if constexpr (Soft) {
                single ratios[2 * Bits];
                rows_of(stream).write_ratios(ratios);
                store_by_lane(ratios, static_cast<float*>(to));
            } else {
                const auto bytes = vec<uint8_t, vector_bytes>(decided >> 8 * stream);
                store<decltype(bytes), single_lanes>(to,
                                                     shuffle<every_fourth>(bytes, bytes));
            }
            for (size_t l = 0; l < filled && !AlongTime; ++l)
                __builtin_memcpy(
                    out(stream, l) + t * size, static_cast<char*>(to) + l * size, size);
        }
    };
    for (size_t k = 0; k < job.count; k += AlongTime ? 1 : single_lanes)
        if (AlongTime)
            cover<single_lanes>(job.length, [&](size_t t) { step(k, t, 0); });
        else
            for (size_t t = 0; t < job.length; ++t)
                step(k, t, lesser<size_t>(job.count - k, single_lanes));
    return sum_of_lanes(zeros) == 0;
}

template <int Bits, bool Soft>
bool search_with(const ml_views& views, const ml_job& job)
{
    constexpr int R = Bits <= 2 ? 2 : 0; // with more points, the filter's cost is lost
    const bool along = job.length >= single_lanes;
    if (job.n_rx == R)
        return (along ? search_lanes<Bits, Soft, true, R>
                      : search_lanes<Bits, Soft, false, R>)(views, job);
    return (along ? search_lanes<Bits, Soft, true, 0>
                  : search_lanes<Bits, Soft, false, 0>)(views, job);
}

template <bool Soft>
constexpr decltype(&search_with<1, Soft>) by_bits[] = {
    search_with<1, Soft>, search_with<2, Soft>, search_with<3, Soft>, search_with<4, Soft>
};

bool search(const ml_views& views, const ml_job& job)
{
    const bool soft = job.result == ml_result::ratios;
    return (soft ? by_bits<true> : by_bits<false>)[job.bits - 1](views, job);
}

} // namespace

template <>
const pair_ml& table()
{
    static const pair_ml kernels{ prepare, search };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
