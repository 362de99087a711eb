// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_ml_simd.h"
#include "soft_list_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr bool is_soft(ml_result result)
{
    return result != ml_result::labels && result != ml_result::residues;
}

//! Stores one number of a view, for the channels from `first` on.
auto writer(float (*view)[max_block], size_t first)
{
    return [=](int number, real x) {
        store(view[number] + first, __builtin_convertvector(x, vec<float, lanes>));
    };
}

//! Gram-Schmidt on the other stream's column and then on this one's.
template <class Group, class Put>
void prepare_view(Group g, int stream, real scale, const real* factors, Put put)
{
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

//! With h this stream's column and o the other's, the filter is (I + o o^H)^-1 h.
template <class Group, class Put>
void prepare_mmse(Group g, int stream, real scale, const real* factors, Put put)
{
    const auto h = [&](int r) { return g.entry(g.at().H, 2 * r + stream); };
    const auto o = [&](int r) { return g.entry(g.at().H, 2 * r + 1 - stream); };
    real total = all(1);
    complex leak{};
    for (int r = 0; r < g.n_rx(); ++r) {
        total = plus_abs2(total, o(r));
        leak.add_product(h(r), conj(o(r)));
    }
    leak = leak * (1 / total);
    complex filter[g.max_rx];
    real power = abs2(leak); // of the other stream and the noise behind the filter
    for (int r = 0; r < g.n_rx(); ++r) {
        filter[r] = h(r);
        filter[r].subtract_product(leak, o(r));
        power = plus_abs2(power, filter[r]);
    }
    const real inverse = power > 1e-290 ? 1 / square_root(power) : 0;
    put(ml_views::own_gain, power * inverse * scale);
    for (int r = 0; r < g.n_rx(); ++r) {
        const complex tap = conj(filter[r]) * (inverse * factors[r]);
        put(ml_views::own_filter + r * ml_views::each_antenna, tap.re);
        put(ml_views::own_filter + r * ml_views::each_antenna + 1, tap.im);
    }
}

void prepare(channel_block block, double step, const ml_job& job, ml_views& views)
{
    const bool soft = is_soft(job.result);
    // The last channels are repeated, to fill a vector of floats.
    const size_t last = (block.count - 1) / lanes * lanes;
    const auto prepare_all = [&](auto of_size) {
        for (size_t k = 0; k <= last || k % single_lanes; k += lanes) {
            const decltype(of_size) g(block, k < last ? k : last);
            // Decisions do not depend on the noise, so any channel can be brought into
            // range.
            const real scale = soft ? all(1) : 1 / square_root(g.energy() + 1e-290);
            real factors[g.max_rx];
            for (int r = 0; r < g.n_rx(); ++r)
                factors[r] = lesser(g.get(g.at().weight + r) * scale, all(3e38));
            // Decisions need only the view of stream 1.
            for (int stream = soft ? 0 : 1; stream < 2; ++stream) {
                const auto put = writer(views.numbers[stream], k);
                if (job.result == ml_result::mmse_ratios)
                    prepare_mmse(g, stream, scale * (step / 2), factors, put);
                else
                    prepare_view(g, stream, scale * (step / 2), factors, put);
            }
            if (job.result == ml_result::list_ratios)
                prepare_list(g, step, job.bits, writer(views.list, k));
        }
    };
    if (block.n_rx == 2)
        prepare_all(group<2, 2>(block, 0));
    else
        prepare_all(group<2, 0>(block, 0));
}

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
template <int Bits, ml_result Result, bool AlongTime, int R>
[[gnu::flatten]] bool search_lanes(const ml_views& views, const ml_job job)
{
    const int n_rx = R ? R : larger(job.n_rx, 2); // so the compiler sees y filled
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
        const auto reader = [&](const float(*view)[max_block]) {
            return [&, view](int number) {
                const float* const at = view[number] + k;
                return AlongTime || job.count == 1 ? *at - single{} : load<single>(at);
            };
        };
        const auto watch = [&](int stream, const narrow& row) {
            if (stream) // every part of y has reached it
                zeros += row.re * 0;
        };
        const auto rows_of = [&](int stream) {
            const rows<Bits> made(y, n_rx, reader(views.numbers[stream]));
            watch(stream, made.own);
            return made;
        };

        // `fill(stream, to)` writes the results of all lanes.
        const auto write = [&](auto fill) {
            constexpr size_t size = is_soft(Result) ? 2 * Bits * sizeof(float) : 1;
#pragma GCC unroll 2
            for (int stream = 0; stream < 2; ++stream) {
                char* const out =
                    static_cast<char*>(job.out[stream]) + k * job.out_step + t * size;
                float results[2 * Bits * single_lanes];
                fill(stream, AlongTime ? static_cast<void*>(out) : results);
                for (size_t l = 0; l < filled && !AlongTime; ++l)
                    __builtin_memcpy(out + l * job.out_step,
                                     reinterpret_cast<char*>(results) + l * size,
                                     size);
            }
        };
        const auto write_ratios = [&](auto find) {
            write([&](int stream, void* to) {
                single ratios[2 * Bits];
                find(stream, ratios);
                store_by_lane(ratios, static_cast<float*>(to));
            });
        };
        if constexpr (Result == ml_result::ratios) {
            write_ratios(
                [&](int stream, single* to) { rows_of(stream).write_ratios(to); });
        } else if constexpr (Result == ml_result::list_ratios) {
            const candidate_list<Bits> list(y, n_rx, reader(views.list), rows_of);
            write_ratios([&](int stream, single* to) { list.write_ratios(stream, to); });
        } else if constexpr (Result == ml_result::mmse_ratios) {
            write_ratios([&](int stream, single* to) {
                const auto number = reader(views.numbers[stream]);
                const narrow own = filtered(y, n_rx, ml_views::own_filter, number);
                watch(stream, own);
                level_distances<Bits>(own, number(ml_views::own_gain)).write_ratios(to);
            });
        } else {
            integers decided = rows_of(1).decide();
            decided =
                job.result == ml_result::labels ? labels_of<Bits>(decided) : decided;
            write([&](int stream, void* to) {
                const auto bytes = vec<uint8_t, vector_bytes>(decided >> 8 * stream);
                store<decltype(bytes), single_lanes>(to,
                                                     shuffle<every_fourth>(bytes, bytes));
            });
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

template <int Bits, ml_result Result>
bool search_with(const ml_views& views, const ml_job& job)
{
    // Among all the points of a large constellation, the filter's cost is lost.
    constexpr bool tries_all = Result == ml_result::ratios || !is_soft(Result);
    constexpr int R = tries_all && Bits > 2 ? 0 : 2;
    const bool along = job.length >= single_lanes;
    if (job.n_rx == R)
        return (along ? search_lanes<Bits, Result, true, R>
                      : search_lanes<Bits, Result, false, R>)(views, job);
    return (along ? search_lanes<Bits, Result, true, 0>
                  : search_lanes<Bits, Result, false, 0>)(views, job);
}

template <ml_result Result>
constexpr decltype(&search_with<1, Result>) by_bits[] = { search_with<1, Result>,
                                                          search_with<2, Result>,
                                                          search_with<3, Result>,
                                                          search_with<4, Result> };

bool search(const ml_views& views, const ml_job& job)
{
    switch (job.result) {
    case ml_result::ratios:
        return by_bits<ml_result::ratios>[job.bits - 1](views, job);
    case ml_result::list_ratios:
        return by_bits<ml_result::list_ratios>[job.bits - 1](views, job);
    case ml_result::mmse_ratios:
        return by_bits<ml_result::mmse_ratios>[job.bits - 1](views, job);
    default:
        return by_bits<ml_result::labels>[job.bits - 1](views, job);
    }
}

} // namespace

template <>
const pair_ml& table()
{
    static const pair_ml kernels{ prepare, search };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
