// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_fit.h"

#include "detection/rows.h"
#include "lattice/lattice.h"
#include <Eigen/LU>

namespace gr::intforce::core::burst {
namespace {

constexpr int most_symbols = 32; // beyond these there is little left to gain

// Neighbouring points are mistaken about once in e to this power. Past it, a better H is
// no use.
constexpr float safe_uncoded = 16, safe_coded = 6;

constexpr float outside_cost =
    200; // in log likelihood, for each unit beyond the constellation

using values = Eigen::Array<float, Eigen::Dynamic, 1, 0, most_symbols, 1>;
using points = Eigen::Matrix<cf, Eigen::Dynamic, n_tx, 0, most_symbols, n_tx>;
using samples =
    Eigen::Matrix<cf, Eigen::Dynamic, Eigen::Dynamic, 0, most_symbols, max_antennas>;
using gains = Eigen::Matrix<cf, n_tx, Eigen::Dynamic, 0, n_tx, max_antennas>;

using pair = Eigen::Matrix<cf, 1, n_tx>;

//! The 16 points nearest to each vector: `corner`, plus any of the rows of `edges` or i
//! times them.
struct cell {
    points corner;
    Eigen::Matrix2cf edges;
};

//! The cell of the lattice that the rows of A s lie in. That of 4-QAM holds all its
//! points.
cell cell_around(const qam& constellation,
                 const cf* A,
                 const cf* const* rows,
                 int symbols)
{
    const float step = constellation.step;
    const cf centre(constellation.centre, constellation.centre);
    if (constellation.bits == 1)
        return { points::Constant(symbols, n_tx, -step * centre),
                 step * Eigen::Matrix2cf::Identity() };
    const Eigen::Map<const Eigen::Matrix2cf> transposed(A);
    points below(symbols, n_tx);
    for (int i = 0; i < n_tx; i++)
        for (int t = 0; t < symbols; t++) {
            const cf z = rows[i][t] / step + centre * transposed.col(i).sum();
            below(t, i) = cf(nearest(z.real() - 0.5), nearest(z.imag() - 0.5));
        }
    const Eigen::Matrix2cf edges = step * transposed.inverse();
    return { below.lazyProduct(edges).array() - step * centre, edges };
}

/*!
 * The mean of x given `Y` = x `G` + noise of unit power, among the points of `near` that
 * lie within `reach` on every rail. Returns the mean of x^H x.
 */
Eigen::Matrix2cf
expect_points(const samples& Y, const gains& G, const cell& near, float reach, points& x)
{
    constexpr int rails = 2 * n_tx, cases = 1 << rails;
    const Eigen::Index count = Y.rows();
    const points z = (Y - near.corner.lazyProduct(G)).lazyProduct(G.adjoint());
    const auto parts = [](const points& p) {
        return std::array<values, rails>{
            p.col(0).real(), p.col(0).imag(), p.col(1).real(), p.col(1).imag()
        };
    };
    const auto along = parts(z), corner = parts(near.corner);

    pair moves[cases];
    const auto rail = [&](int label, int i) {
        return i % 2 ? moves[label][i / 2].imag() : moves[label][i / 2].real();
    };
    values chance[cases], best = values::Constant(count, -INFINITY),
                          total = values::Zero(count);
    for (int label = 0; label < cases; label++) {
        moves[label] = pair(cf(label & 1, label >> 1 & 1), cf(label >> 2 & 1, label >> 3))
                           .lazyProduct(near.edges);
        values& score = chance[label] =
            values::Constant(count, -moves[label].lazyProduct(G).squaredNorm());
        for (int i = 0; i < rails; i++)
            score +=
                2 * rail(label, i) * along[i] -
                outside_cost * ((corner[i] + rail(label, i)).abs() - reach).max(0.0f);
        best = best.max(score);
    }
    for (values& p : chance)
        total += p = (p - best).max(-30.0f).exp();
    total = total.inverse();

    values mean[rails];
    for (values& m : mean)
        m.setZero(count);
    Eigen::Matrix2cf squares = Eigen::Matrix2cf::Zero();
    for (int label = 0; label < cases; label++) {
        const values p = chance[label] * total;
        squares += p.sum() * moves[label].adjoint().lazyProduct(moves[label]);
        for (int i = 0; i < rails; i++)
            mean[i] += rail(label, i) * p;
    }
    points moved(count, n_tx);
    for (int t = 0; t < n_tx; t++) {
        moved.col(t).real() = mean[2 * t];
        moved.col(t).imag() = mean[2 * t + 1];
    }
    x = near.corner + moved;
    return x.adjoint().lazyProduct(x) + squares - moved.adjoint().lazyProduct(moved);
}

//! The first payload symbols, less any that interference has made much louder than most.
std::vector<int> quiet_symbols(const layout& shape, int n_rx, const cf* const* payload)
{
    const int count = std::min(shape.symbols, most_symbols);
    values power = values::Zero(count);
    for (int r = 0; r < n_rx; r++)
        for (int d = 0; d < n_data; d++)
            power +=
                Eigen::Map<const Eigen::ArrayXcf>(payload[r] + d * shape.symbols, count)
                    .abs2();
    std::vector<int> quiet;
    for (int s = 0; s < count; s++)
        if (2 * (1.5f * power > power[s]).count() > count)
            quiet.push_back(s);
    return quiet;
}

} // namespace

void payload_fit::filter(antennas size,
                         const cf* const* y,
                         channel_stream first,
                         int symbols)
{
    const size_t count = n_data * symbols;
    d_rows.resize(n_tx * count);
    d_A.resize(n_data * n_tx * n_tx);
    d_rules.resize(n_data * rule_length(n_tx));
    search_budget budget;
    filter_stream(
        size,
        { method::clll },
        symbols,
        n_data,
        y,
        first,
        nullptr,
        { rows_of(d_rows.data(), n_tx, count).data(), d_A.data(), d_rules.data() },
        budget);
}

int payload_fit::refit(
    const layout& shape, int n_rx, const cf* const* payload, channel_stream first, cf* H)
{
    const antennas size(n_tx, n_rx);
    const qam constellation(shape.fields.order);
    if (shape.retrainings || !shape.precoding->is_plain())
        return 0;
    filter(size, payload, first, 1); // for each row's effective noise
    float worst = 0;
    for (size_t i = 0; i < d_rules.size(); i += rule_length(n_tx))
        worst = std::max({ worst, d_rules[i + 1], d_rules[i + 2] });
    if (constellation.step * constellation.step >
        4 * worst * (shape.coded ? safe_coded : safe_uncoded))
        return 0;

    const std::vector<int> used = quiet_symbols(shape, n_rx, payload);
    const int symbols = used.size();
    if (symbols == 0)
        return 0;
    const size_t count = n_data * symbols;
    d_heard.resize(n_rx * count);
    const auto heard = rows_of(d_heard.data(), n_rx, count);
    for (int r = 0; r < n_rx; r++)
        for (int d = 0; d < n_data; d++)
            for (int s = 0; s < symbols; s++)
                move_sample(payload[r][d * shape.symbols + used[s]],
                            heard[r][d * symbols + s]);
    filter(size, heard.data(), first, symbols);

    using stride = Eigen::OuterStride<>;
    const float reach = constellation.step * (constellation.centre + 0.01);
    points x;
    for (int d = 0; d < n_data; d++) {
        const samples Y = Eigen::Map<const Eigen::MatrixXcf, 0, stride>(
            heard[0] + d * symbols, symbols, n_rx, stride(count));
        const auto weights =
            Eigen::Map<const Eigen::VectorXf>(first.noise_rms + d * n_rx, n_rx)
                .cwiseInverse()
                .eval();
        const cell near =
            cell_around(constellation,
                        &d_A[d * n_tx * n_tx],
                        rows_of<const cf>(&d_rows[d * symbols], n_tx, count).data(),
                        symbols);
        const Eigen::Matrix2cf gram =
            expect_points(Y * weights.asDiagonal(),
                          Eigen::Map<const gains>(first.H + d * n_rx * n_tx, n_tx, n_rx) *
                              weights.asDiagonal(),
                          near,
                          reach,
                          x);
        constexpr float known = opening_symbols;
        Eigen::Map<gains> G(H + data_subcarriers[d] * n_rx * n_tx, n_tx, n_rx);
        const gains evidence = x.adjoint().lazyProduct(Y) + known * G;
        const gains fitted =
            (gram + known * Eigen::Matrix2cf::Identity()).inverse().lazyProduct(evidence);
        if (fitted.allFinite())
            G = fitted;
    }
    return symbols;
}

} // namespace gr::intforce::core::burst
