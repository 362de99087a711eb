// SPDX-License-Identifier: GPL-3.0-or-later
// From whitened channels to M, and from A to the filter, a channel to a lane.
#include "lane_factors_simd.h"
#include "lanes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

template <class Group>
auto factors_of(Group g, bool zero_forcing)
{
    // Too small to bias zero forcing, its ridge keeps it finite at any rank.
    return lane_factors<real, Group::max_n, Group::max_rx>(
        g.n(), g.n_rx(), zero_forcing ? 1e-14 * g.energy() + 1e-60 : all(1), [&](int i) {
            return g.entry(g.at().H, i);
        });
}

void factor(channel_block block, bool zero_forcing)
{
    for_each_group(block, [=](auto g, size_t) {
        const auto M = factors_of(g, zero_forcing);
        const plane_map at = g.at();
        for (int j = 0; j < g.n(); ++j) {
            g.put(at.norm + j, M.norm[j]);
            for (int i = j + 1; i < g.n(); ++i)
                g.put(at.mu, at.below(i, j), M.mu[i][j]);
            for (int r = 0; r < g.n_rx(); ++r)
                g.put(at.filters,
                      j * g.n_rx() + r,
                      conj(M.columns[j][r]) * (M.norm[j] * g.get(at.weight + r)));
        }
    });
}

channel_set singular(channel_block block)
{
    constexpr double spread = 1e5;
    channel_set found = 0;
    for_each_group(block, [&](auto g, size_t first) {
        // The trace of (H^H H)^-1, which the weakest direction rules, is at most
        // t / (1 - t) if M has the trace t. That clears most channels.
        const real energy = g.energy();
        real t{};
        for (int i = 0; i < g.n(); ++i)
            t += g.row_length(i);
        if (!bits_of((t > 0.49) & (t * (energy + spread) > 0.99 * spread)))
            return;
        const auto M = factors_of(g, true);
        real trace{};
        for (int j = 0; j < g.n(); ++j) {
            trace += M.norm[j];
            for (int i = j + 1; i < g.n(); ++i)
                trace += abs2(M.mu[i][j]) * M.norm[j];
        }
        found |= bits_of((energy == 0) | ((trace > 1) & (trace * energy > spread)))
                 << first;
    });
    return within(block.count, found);
}

//! The coefficient of M's j-th orthogonal vector in row i of A.
template <class Group>
complex coordinate(Group g, int i, int j)
{
    const plane_map at = g.at();
    complex sum = g.entry(at.A, i * g.n() + j);
    for (int k = j + 1; k < g.n(); ++k)
        sum.add_product(g.entry(at.A, i * g.n() + k), g.entry(at.mu, at.below(k, j)));
    return sum;
}

//! The paper's (3), b = a H^H S^-1, which equals a M H^H, and (4), its noise a M a^H.
void filter(channel_block block)
{
    for_each_group(block, [](auto g, size_t) {
        const int n = g.n(), n_rx = g.n_rx();
        const plane_map at = g.at();
        for (int i = 0; i < n; ++i) {
            complex along[g.max_n];
            real noise{};
            for (int j = 0; j < n; ++j) {
                along[j] = coordinate(g, i, j);
                noise += abs2(along[j]) * g.get(at.norm + j);
            }
            g.put(at.noise + i, noise);
            for (int r = 0; r < n_rx; ++r) {
                complex b{};
                for (int j = 0; j < n; ++j)
                    b.add_product(along[j], g.entry(at.filters, j * n_rx + r));
                g.put(at.B, i * n_rx + r, b);
            }
        }
    });
}

//! Gram-Schmidt on the rows of A under M, which factors A M A^H as L D L^H.
void cancel(channel_block block)
{
    for_each_group(block, [](auto g, size_t) {
        const int n = g.n();
        const plane_map at = g.at();
        complex rows[g.max_n][g.max_n];
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j)
                rows[i][j] = coordinate(g, i, j);
        for (int j = 0; j < n; ++j) {
            complex weighted[g.max_n];
            real noise{};
            for (int k = 0; k < n; ++k) {
                weighted[k] = conj(rows[j][k]) * g.get(at.norm + k);
                noise += abs2(rows[j][k]) * g.get(at.norm + k);
            }
            g.put(at.noise + j, noise);
            const real inverse = noise > 0x1p-1000 ? 1 / noise : 0;
            for (int i = j + 1; i < n; ++i) {
                complex dot{};
                for (int k = 0; k < n; ++k)
                    dot.add_product(rows[i][k], weighted[k]);
                dot = dot * inverse;
                g.put(at.coupling, at.below(i, j), dot);
                for (int k = 0; k < n; ++k)
                    rows[i][k].subtract_product(dot, rows[j][k]);
            }
        }
    });
}

//! Gram-Schmidt on the columns of H. Taking the weakest first leaves the strong ones for
//! the root of a search.
void project(channel_block block)
{
    for_each_group(block, [](auto g, size_t) {
        const int n = g.n(), n_rx = g.n_rx();
        const plane_map at = g.at();
        const real negligible = 1e-24 * g.energy() + 1e-60;
        // What is left of a column, then its parts along those before, then its stream.
        constexpr int parts = g.max_rx, stream = parts + g.max_n;
        complex columns[g.max_n][stream + 1] = {};
        for (int t = 0; t < n; ++t) {
            columns[t][stream].re = all(t);
            for (int r = 0; r < n_rx; ++r)
                columns[t][r] = g.entry(at.H, r * n + t);
        }
        const auto squared_length = [&](int t) {
            real sum{};
            for (int r = 0; r < n_rx; ++r)
                sum = plus_abs2(sum, columns[t][r]);
            return sum;
        };
        for (int j = 0; j < n; ++j) {
            complex* const own = columns[j];
            for (int i = j + 1; i < n; ++i) {
                const mask weaker = squared_length(i) < squared_length(j);
                for (int p = 0; p <= stream; ++p)
                    exchange(weaker, own[p], columns[i][p]);
            }
            const real norm = squared_length(j);
            const real inverse = norm > negligible ? 1 / square_root(norm) : 0;
            g.put(at.norm + j, norm * inverse);
            g.put(at.noise + j, 1 / (1 + norm));
            for (int r = 0; r < n_rx; ++r) {
                own[r] = own[r] * inverse;
                g.put(at.B, j * n_rx + r, conj(own[r]) * g.get(at.weight + r));
            }
            for (int i = 0; i < n; ++i)
                g.put(at.A, j * n + i, { own[stream].re == i ? all(1) : 0, real{} });
            for (int i = 0; i < j; ++i)
                g.put(at.coupling, at.below(j, i), own[parts + i]);
            for (int i = j + 1; i < n; ++i) {
                complex& part = columns[i][parts + j];
                for (int r = 0; r < n_rx; ++r)
                    part.add_product(columns[i][r], conj(own[r]));
                for (int r = 0; r < n_rx; ++r)
                    columns[i][r].subtract_product(part, own[r]);
            }
        }
    });
}

} // namespace

template <>
const filter_kernels& table()
{
    static const filter_kernels kernels{ factor, singular, filter, cancel, project };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
