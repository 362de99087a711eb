// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_moments_simd.h"
#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int labels = 16;

//! In log likelihood, for each unit by which a rail lies beyond the constellation.
constexpr float outside_cost = 200;

narrow each(const float* z) { return { z[0] - single{}, z[1] - single{} }; }

void add_total(float* to, narrow z)
{
    to[0] += sum_of_lanes(z.re);
    to[1] += sum_of_lanes(z.im);
}

//! exp(x) for x <= 0, to four digits, and no less than exp(-30).
single exponential(single x)
{
    const single octaves = clamp(x, -30, 0) * 1.442695f, shifted = octaves + rounding;
    const single r = (octaves - (shifted - rounding)) * 0.6931472f;
    const single series = 1 + r * (1 + r * (0.5f + r * (1 / 6.f + r * (1 / 24.f))));
    return single(vec<uint32_t, single_lanes>(series) +
                  (vec<uint32_t, single_lanes>(shifted) << 23));
}

//! From the corner to each point of the cell, and the energy with which that is heard.
struct moves {
    explicit moves(const payload_cell& cell)
    {
        for (int first = 0; first < labels; first += single_lanes) {
            const integers label =
                from_lanes<single_lanes>([=](int l) { return first + l; });
            const auto bit = [&](int i) {
                return __builtin_convertvector(label >> i & 1, single);
            };
            narrow move[2];
            for (int t = 0; t < 2; ++t) {
                move[t] = narrow{ bit(0), bit(1) } * each(cell.edges[0][t]);
                move[t].add_product({ bit(2), bit(3) }, each(cell.edges[1][t]));
                store(rails[2 * t] + first, move[t].re);
                store(rails[2 * t + 1] + first, move[t].im);
            }
            single energy{};
            for (int r = 0; r < cell.n_rx; ++r) {
                narrow heard = each(cell.H[r][0]) * move[0];
                heard.add_product(each(cell.H[r][1]), move[1]);
                energy = plus_abs2(energy, heard);
            }
            store(energies + first, energy);
        }
    }

    float rails[4][labels], energies[labels];
};

void find_corner(const payload_cell& cell, size_t first, narrow* corner)
{
    for (int t = 0; t < 2; ++t)
        corner[t] = { cell.shift - single{}, cell.shift - single{} };
    for (int i = 0; i < 2 && cell.rows[0]; ++i) {
        const narrow z = read_samples(cell.rows[i] + 2 * first) * (cell.gain - single{});
        const narrow below = nearest(narrow{ z.re + (cell.offsets[i][0] - 0.5f),
                                             z.im + (cell.offsets[i][1] - 0.5f) });
        for (int t = 0; t < 2; ++t)
            corner[t].add_product(below, each(cell.edges[i][t]));
    }
}

[[gnu::flatten]] void sum(const payload_cell& cell, float* gram, float* evidence)
{
    const moves all(cell);
    narrow squares[2][2]{}, products[8][2]{};
    for (size_t first = 0; first < cell.count; first += single_lanes) {
        const auto filled = from_lanes<single_lanes>([](int l) { return l; }) <
                            int32_t(cell.count - first);
        narrow corner[2], y[8], along[2]{};
        find_corner(cell, first, corner);
        for (int r = 0; r < cell.n_rx; ++r) {
            y[r] = pick(filled, read_samples(cell.y[r] + 2 * first), narrow{});
            narrow left = y[r] * (cell.weights[r] - single{});
            for (int t = 0; t < 2; ++t)
                left.subtract_product(each(cell.H[r][t]), corner[t]);
            for (int t = 0; t < 2; ++t)
                along[t].add_product(conj(each(cell.H[r][t])), left);
        }

        const auto rail = [](const narrow* z, int i) {
            return i % 2 ? z[i / 2].im : z[i / 2].re;
        };
        single scores[labels], best = single{} - __builtin_inff();
        for (int label = 0; label < labels; ++label) {
            single gain{}, outside{};
            for (int i = 0; i < 4; ++i) {
                const float move = all.rails[i][label];
                gain += move * rail(along, i);
                if (cell.rows[0])
                    outside +=
                        larger(magnitude(rail(corner, i) + move) - cell.reach, single{});
            }
            scores[label] = 2 * gain - all.energies[label] - outside_cost * outside;
            best = larger(best, scores[label]);
        }

        single total{};
        narrow mean[2]{}, second[2][2]{};
        for (int label = 0; label < labels; ++label) {
            const single chance = exponential(scores[label] - best);
            narrow x[2];
            for (int t = 0; t < 2; ++t) {
                x[t] = { corner[t].re + all.rails[2 * t][label],
                         corner[t].im + all.rails[2 * t + 1][label] };
                const narrow part = x[t] * chance;
                mean[t] = mean[t] + part;
                second[t][t].re += part.re * x[t].re + part.im * x[t].im;
                if (t == 1)
                    second[0][1].add_product(conj(x[0]), part);
            }
            total += chance;
        }
        const narrow share{ 1 / total, single{} };
        for (int i = 0; i < 2; ++i) {
            for (int j = i; j < 2; ++j)
                squares[i][j].add_product(pick(filled, second[i][j], narrow{}), share);
            const narrow x = pick(filled, mean[i] * share.re, narrow{});
            for (int r = 0; r < cell.n_rx; ++r)
                products[r][i].add_product(conj(x), y[r]);
        }
    }
    squares[1][0] = conj(squares[0][1]);
    for (int i = 0; i < 4; ++i)
        add_total(gram + 2 * i, squares[i % 2][i / 2]);
    for (int i = 0; i < 2 * cell.n_rx; ++i)
        add_total(evidence + 2 * i, products[i / 2][i % 2]);
}

} // namespace

template <>
const payload_moments& table()
{
    static const payload_moments kernels{ sum };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
