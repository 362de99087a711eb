// SPDX-License-Identifier: GPL-3.0-or-later
// Sums over the channels that one codeword crosses.
#include "lanes.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! The lanes of a group that hold channels.
mask filled(channel_block block, size_t first)
{
    return from_lanes([](int l) { return double(l); }) < all(block.count - first);
}

double total(real x)
{
    double sum = 0;
    for (int l = 0; l < lanes; ++l)
        sum += x[l];
    return sum;
}

void gram(channel_block block, int mu, int norm, int first_row, double* sums)
{
    const int n = block.n;
    complex partial[8][8];
    for (int i = first_row; i < n; ++i)
        for (int j = first_row; j <= i; ++j)
            partial[i][j] = complex{};
    for_each_group(block, [&](auto g, size_t first) {
        for (int k = first_row; k < g.n(); ++k) {
            const real length = filled(block, first) ? g.get(norm + k) : 0;
            partial[k][k].re += length;
            for (int i = k + 1; i < g.n(); ++i) {
                const complex part = g.entry(mu, plane_map::below(i, k)) * length;
                partial[i][k].re += part.re;
                partial[i][k].im += part.im;
                for (int j = k + 1; j <= i; ++j)
                    partial[i][j].add_product(part,
                                              conj(g.entry(mu, plane_map::below(j, k))));
            }
        }
    });
    for (int i = first_row; i < n; ++i)
        for (int j = first_row; j <= i; ++j) {
            sums[2 * (i * n + j)] += total(partial[i][j].re);
            sums[2 * (i * n + j) + 1] += total(partial[i][j].im);
        }
}

//! exp(-x) for x >= 0, to five digits. From 100 on it is 0: such bits are certain.
real decay(real x)
{
    constexpr double ln2 = 0.6931471805599453, shift = 0x1.8p52 + 1023;
    const real shifted =
        shift - x * (1 / ln2); // a power of two's exponent, in its low bits
    const real r = -x - (shifted - shift) * ln2;
    const real series =
        1 + r * (1 + r * (1 / 2. + r * (1 / 6. + r * (1 / 24. + r * (1 / 120.)))));
    return x < 100 ? series * real(vec<uint64_t, lanes>(shifted) << 52) : 0;
}

void confusion(
    channel_block block, double step, double neighbours, bool plain, double* sums)
{
    real partial[8];
    for (int i = 0; i < block.n; ++i)
        partial[i] = real{};
    const double quarter = step * step / 4;
    for_each_group(block, [&](auto g, size_t first) {
        for (int i = 0; i < g.n(); ++i) {
            const real noise = plain ? g.row_length(i) : g.get(g.at().noise + i);
            const real signal = plain ? larger(1 - noise, all(1e-6)) : all(1);
            const real one = decay(quarter * signal / noise);
            const real any = neighbours * one / (1 + (neighbours - 1) * one * one);
            partial[i] += filled(block, first) ? any : 0;
        }
    });
    for (int i = 0; i < block.n; ++i)
        sums[i] += total(partial[i]);
}

} // namespace

template <>
const averaging& table()
{
    static const averaging kernels{ gram, confusion };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
