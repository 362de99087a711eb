// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses A for two streams, with a channel in each lane: CLLL on M first, and the
// paper's Algorithms 2 and 3 for the channels on which those could find a better row.
//
// It copies lane_designs::choose_one() and candidates.cc, which serve any number of
// streams. With AVX2 the copy makes `design` 26 times as fast. Its Algorithms 2 and 3
// alone make `detect` 1.7 times as fast at 14 vectors to a channel, and 2.7 times at one.
#include "lane_lattice_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! At delta = 1, rounding could exchange two rows of equal length for ever.
double below_one(double delta) { return delta < 1 - 1e-12 ? delta : 1 - 1e-12; }

template <class Group>
[[gnu::flatten]] void reduce_pairs(channel_block block, double delta)
{
    in_rounds<lanes>(block.count, [=](size_t first, bool fresh) {
        const Group g(block, first);
        const plane_map at = g.at();
        lane_lattice<2> basis(g, fresh ? at.mu : at.coupling, fresh ? at.norm : at.noise);
        const mask moved = basis.step(all(delta));
        basis.save(g);
        return moved;
    });
}

void reduce(channel_block block, double delta)
{
    delta = below_one(delta);
    (block.n_rx == 2 ? reduce_pairs<group<2, 2>> : reduce_pairs<group<2, 0>>)(block,
                                                                              delta);
}

//! Returns the channels whose reduced basis may not be the best.
template <class Group>
channel_set order_rows(channel_block block)
{
    channel_set doubtful = 0;
    for_each_of<Group>(block, [&](Group g, size_t first) {
        const plane_map at = g.at();
        lane_lattice<2> basis(g, at.coupling, at.noise);
        doubtful |= bits_of(basis.order_pair(all(0.5))) << first;
        for (int i = 0; i < 4; ++i)
            g.put(at.A, i, basis.U[i / 2][i % 2]);
    });
    return within(block.count, doubtful);
}

//! The two least noisy rows yet that are invertible modulo 2, best first.
class best_pair
{
public:
    template <class Group>
    explicit best_pair(Group g)
        : mu(g.entry(g.at().mu, 0)), norm{ g.get(g.at().norm), g.get(g.at().norm + 1) }
    {
        offer({ all(1), real{} }, complex{});
        offer(complex{}, { all(1), real{} });
    }

    void offer(const complex& a0, const complex& a1, mask where = ~mask{})
    {
        complex along = a0;
        along.add_product(a1, mu);
        const row fresh{ { a0, a1 },
                         abs2(along) * norm[0] + abs2(a1) * norm[1],
                         parity(a0) + 2 * parity(a1) };
        // A longer row would not survive the single-precision stream that carries A.
        where &= (fresh.parities != 0) & (abs2(a0) + abs2(a1) < 0x1p48);
        // Rounding must not let a row's multiple by i take its place.
        const real noise = fresh.noise * (1 + 1e-12);
        const mask best = where & (noise < rows[0].noise);
        const mask apart = where & (fresh.parities != rows[0].parities);
        rows[1].take(apart & (noise < rows[1].noise), fresh);
        rows[1].take(apart & best, rows[0]);
        rows[0].take(best, fresh);
    }

    struct row {
        complex a[2]{};
        real noise = all(__builtin_inf());
        real parities{};

        void take(mask where, const row& other)
        {
            for (int j = 0; j < 2; ++j)
                a[j] = pick(where, other.a[j], a[j]);
            noise = where ? other.noise : noise;
            parities = where ? other.parities : parities;
        }
    };

    const complex mu;
    const real norm[2];
    row rows[2];

private:
    static real parity(const complex& z)
    {
        const real sum = z.re + z.im;
        return magnitude(sum - 2 * nearest(sum / 2));
    }
};

//! The paper's Algorithm 2, as algorithm_2() in detection/candidates.cc.
template <int R>
void algorithm_2(group<2, R> g, double delta, best_pair& pool)
{
    const int n_rx = g.n_rx(), m = n_rx + 2;
    const real P = g.energy() / all(2 * n_rx);
    const mask heard = P >= 1e-12;
    // The basis times sqrt(P), which CLLL does not notice, is [I, -H; 0, sqrt(P) I]. Its
    // Gram-Schmidt form follows from the last two rows' block of the Gram matrix, which
    // each of the rows before them shrinks, as in a square-root Kalman filter.
    const real gain = heard ? square_root(P) : 1;
    lane_lattice<R ? R + 2 : 0, 2> joint(m);
    complex directions[g.max_rx]
                      [2]; // the coefficients of the last two rows, over sqrt(P)
    complex mu{};          // that block, over P
    real norm[2] = { all(1), all(1) };
    for (int r = 0; r < n_rx; ++r) {
        const complex h[2] = { -g.entry(g.at().H, 2 * r), -g.entry(g.at().H, 2 * r + 1) };
        for (int j = 0; j < r; ++j) {
            joint.mu[r][j] = h[0] * directions[j][0];
            joint.mu[r][j].add_product(h[1], directions[j][1]);
        }
        complex along = h[0];
        along.add_product(h[1], mu);
        const real partial = 1 + abs2(h[1]) * norm[1];
        joint.norm[r] = partial + abs2(along) * norm[0];
        const real inverse = 1 / joint.norm[r], shrink = 1 / partial;
        const complex first = conj(along) * norm[0], second = conj(h[1]) * norm[1];
        complex last = second;
        last.add_product(mu, first);
        directions[r][0] = first * inverse;
        directions[r][1] = last * inverse;
        mu.subtract_product(second * shrink, along);
        norm[0] *= partial * inverse;
        norm[1] *= shrink;
        for (int t = 0; t < 2; ++t) {
            joint.mu[n_rx + t][r] = directions[r][t] * gain;
            joint.U[r][t] = complex{};
        }
    }
    joint.mu[m - 1][m - 2] = mu;
    for (int i = 0; i < 2; ++i) {
        joint.norm[n_rx + i] = norm[i] * gain * gain;
        for (int t = 0; t < 2; ++t)
            joint.U[n_rx + i][t] = { all(i == t), real{} };
    }
    joint.lll(delta);
    for (int i = 0; i < m; ++i)
        pool.offer(joint.U[i][0], joint.U[i][1], heard);
}

/*!
 * The paper's Algorithm 3. With its larger entry made real, an eigenvector of M rounds to
 * 1 there, and the smaller entries of the two differ only by a conjugation and a sign.
 */
void algorithm_3(best_pair& pool)
{
    const complex corner = pool.mu * pool.norm[0];
    const real gap = (pool.norm[0] - (pool.norm[1] + abs2(pool.mu) * pool.norm[0])) / 2;
    const real large = magnitude(gap) + square_root(gap * gap + abs2(corner));
    const real length = square_root(large * large + abs2(corner));
    const complex small =
        nearest(corner * (length > 0 ? (gap < 0 ? all(-1) : all(1)) / length : 0));
    pool.offer({ all(1), real{} }, { small.re + 0, 0 - small.im });
    pool.offer({ 0 - small.re, 0 - small.im }, { all(1), real{} });
}

//! Gathers the `doubtful` channels into full vectors, and tries every candidate on them.
template <int R>
[[gnu::flatten]] void
compete(channel_block block, channel_set doubtful, double delta, row_sources sources)
{
    using pairs = group<2, R>;
    alignas(64) double tile[plane_map(2, pairs::max_rx).total * tile_width];
    const pairs g({ 2, block.n_rx, lanes, tile }, 0);
    const plane_map at = g.at();
    while (doubtful) {
        double* planes[lanes];
        const channel_set spare = channel_set(1) << (63 - __builtin_clzll(doubtful));
        for (int l = 0; l < lanes; ++l, doubtful &= doubtful - 1)
            planes[l] = pairs(block, __builtin_ctzll(doubtful | spare)).plane(0);
        const auto gather = [&](int from, int to) {
            for (int p = from; p < to; ++p)
                g.put(p, from_lanes([&](int l) { return planes[l][p * tile_width]; }));
        };
        gather(at.mu, at.coupling);
        gather(at.A, sources.joint ? at.weight : at.H);

        best_pair pool(g);
        if (sources.reduced)
            for (int i = 0; i < 2; ++i)
                pool.offer(g.entry(at.A, 2 * i), g.entry(at.A, 2 * i + 1));
        if (sources.joint)
            algorithm_2(g, delta, pool);
        if (sources.singular_vectors)
            algorithm_3(pool);

        for (int i = 0; i < 4; ++i)
            g.put(at.A, i, pool.rows[i / 2].a[i % 2]);
        for (int l = 0; l < lanes; ++l)
            for (int p = at.A; p < at.H; ++p)
                planes[l][p * tile_width] = g.plane(p)[l];
    }
}

template <int R>
void choose_pairs_of(channel_block block, double delta, row_sources sources)
{
    channel_set doubtful = within(block.count, ~channel_set(0));
    if (sources.reduced) {
        reduce(block, delta);
        doubtful = order_rows<group<2, R>>(block);
    }
    compete<R>(block, doubtful, below_one(delta), sources);
}

void choose_pairs(channel_block block, double delta, row_sources sources)
{
    (block.n_rx == 2 ? choose_pairs_of<2> : choose_pairs_of<0>)(block, delta, sources);
}

} // namespace

template <>
const choice_kernels& table()
{
    static const choice_kernels kernels{ reduce, choose_pairs };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
