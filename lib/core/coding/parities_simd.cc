// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_simd.h"
#include "places_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

I widen(const uint8_t* bits)
{
    I wide;
    for (size_t l = 0; l < single_lanes; ++l)
        wide[l] = bits[l];
    return wide;
}

void subtract_level(const codeword_span& span, const uint8_t* bits, float* out)
{
    for_each_vector(span, [=](const auto& here) {
        const int n = here.n();
        V known[most_rails];
        for (int r = 0; r < 2 * n; ++r)
            known[r] = __builtin_convertvector(widen(bits + here.at(r)), V);
        for (int i = 0; i < n; ++i) {
            narrow z = here.row(i);
            for (int j = 0; j < n; ++j)
                z.subtract_product(here.pair(2 * (i * n + j)),
                                   { known[2 * j], known[2 * j + 1] });
            store(out + here.at(2 * i), z.re * 0.5f);
            store(out + here.at(2 * i + 1), z.im * 0.5f);
        }
    });
}

void rail_parity(const codeword_span& span,
                 int rail,
                 float shrinkage,
                 float* errors,
                 float* odd_errors,
                 float* soft)
{
    const int row = rail / 2, part = rail % 2;
    const float sign = part ? 1 : -1; // of c_im in Re(c e) and in Im(c e)
    const reach range =
        places<0>{ span, span.begin, 0 }.reach_of(rail, 0.5f); // A is common
    const int weights = receiver_map(span.n).weight + row;
    const auto write_soft = [=](const places<0>& here, V x) {
        const parity_errors left(x, range);
        const V weight =
            clamp((here.number(weights) - shrinkage) * here.trust(), 0, certain);
        store(soft + here.first, left.ratio * weight);
        return left;
    };
    if (!errors)
        return for_each_of<0>(
            span, [=](const auto& here) { write_soft(here, here.rail(rail)); });
    for_each_of<0>(span, [=](const auto& here) {
        V x = here.rail(rail);
        for (int j = 0; j < row; ++j) {
            const int c = here.map().coupling_of(row, j);
            x -= here.number(c) * load<V>(errors + here.at(2 * j + part)) +
                 here.number(c + 1) * load<V>(errors + here.at(2 * j + 1 - part)) * sign;
        }
        const parity_errors left = write_soft(here, x);
        store(errors + here.at(rail), left.of[0]);
        store(odd_errors + here.first, left.of[1]);
    });
}

constexpr uint8_t limit = ldpc_certain<int8_t>;

template <int K>
struct other_rail {
    static constexpr int from(int byte) { return byte ^ K; }
};

struct by_rail {
    static constexpr int from(int byte)
    {
        return byte % single_lanes * 4 + byte / single_lanes;
    }
};

// Solving has a loop of its own, because two short chains of steps overlap better.
void slice_rails(const codeword_span& span, float* quads)
{
    for_each_of<2>(span, [=](const auto& here) {
        I packed{};
        for (int r = 0; r < 4; ++r) {
            const V level = parity_errors(here.rail(r), here.reach_of(r, 0.5f)).ratio *
                            (here.number(here.map().lone_weight + r / 2) * here.trust());
            // Sizes have the order of their bits, in which NaN is the greatest.
            const I size = lesser(I(magnitude(level)), I(V{} + limit));
            packed |=
                (__builtin_convertvector(V(size) + 0.5f, I) << 1 | (I(level) >> 31 & 1))
                << 8 * r;
        }
        store(quads + here.first, packed);
    });
}

// The soft value of a sum modulo 2 has the product of its terms' signs, and the least of
// their sizes.
void solve_rails(const codeword_span& span, const float* quads, int8_t* levels)
{
    using bytes = vec<uint8_t, vector_bytes>;
    for_each_of<2>(span, [=](const auto& here) {
        const bytes z = load<bytes>(quads + here.first),
                    wanted = bytes(here.number(here.map().terms));
        bytes terms[4] = { z,
                           shuffle<other_rail<1>>(z, z),
                           shuffle<other_rail<2>>(z, z),
                           shuffle<other_rail<3>>(z, z) };
        for (int k = 0; k < 4; ++k) {
            const uint8_t bit = 1 << k, sure = 2 * limit;
            terms[k] = (wanted & bit) == 0 ? bytes{} + sure : terms[k];
        }
        const bytes size =
            lesser(lesser(terms[0], terms[1]), lesser(terms[2], terms[3])) >> 1;
        const bytes odd = (terms[0] ^ terms[1] ^ terms[2] ^ terms[3]) & 1;
        const bytes s = (size ^ -odd) + odd, sorted = shuffle<by_rail>(s, s);
        for (int r = 0; r < 4; ++r)
            __builtin_memcpy(levels + here.at(r),
                             reinterpret_cast<const int8_t*>(&sorted) + r * single_lanes,
                             single_lanes);
    });
}

template <int Pairs>
struct select_of {
    static void run(size_t,
                    float* const* even,
                    const float* const* odd,
                    size_t count,
                    const uint8_t* bits)
    {
        float* to[Pairs];
        const float* from[Pairs];
        for (int k = 0; k < Pairs; ++k)
            to[k] = even[k], from[k] = odd[k];
        for (size_t p = 0; p < count; p += single_lanes) {
            const I is_odd = widen(bits + p) != 0;
            for (int k = 0; k < Pairs; ++k) {
                const V a = load<V>(to[k] + p), b = load<V>(from[k] + p);
                store(to[k] + p, is_odd ? b : a);
            }
        }
    }
};

void select(float* const* even,
            const float* const* odd,
            int pairs,
            size_t count,
            const uint8_t* bits)
{
    widest<class_count / 2, select_of>(pairs, even, odd, count, bits);
}

} // namespace

template <>
const parity_kernels& table()
{
    static const parity_kernels all{
        subtract_level, rail_parity, slice_rails, solve_rails, select
    };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
