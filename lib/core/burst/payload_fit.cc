// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_fit.h"

#include "detection/rows.h"
#include <Eigen/LU>

namespace gr::intforce::core::burst {
namespace {

constexpr int most_symbols = 32; // beyond these there is little left to gain

// Neighbouring points are mistaken about once in e to this power. Past it, a better H is
// no use.
constexpr float safe_uncoded = 16, safe_coded = 6;

using values = Eigen::Array<float, Eigen::Dynamic, 1, 0, most_symbols, 1>;
using points = Eigen::Matrix<cf, Eigen::Dynamic, n_tx, 0, most_symbols, n_tx>;
using samples =
    Eigen::Matrix<cf, Eigen::Dynamic, Eigen::Dynamic, 0, most_symbols, max_antennas>;
using gains = Eigen::Matrix<cf, n_tx, Eigen::Dynamic, 0, n_tx, max_antennas>;

/*!
 * The mean of x given y, for 4-QAM, where a code works at an SNR too low for decisions.
 * `Y` = `x` `G` + noise of unit power. Returns the mean of x^H x.
 */
Eigen::Matrix2cf expect_points(const samples& Y, const gains& G, points& x)
{
    constexpr int rails = 2 * n_tx, cases = 1 << rails;
    const auto rail = [](int label, int i) {
        return float(label >> i & 1 ? M_SQRT1_2 : -M_SQRT1_2);
    };
    const auto product = [&](int label) {
        return cf(rail(label, 0), -rail(label, 1)) * cf(rail(label, 2), rail(label, 3));
    };
    const points z = Y.lazyProduct(G.adjoint());
    const values along[rails] = {
        z.col(0).real(), z.col(0).imag(), z.col(1).real(), z.col(1).imag()
    };
    const cf overlap = G.row(0).dot(G.row(1));

    values chance[cases], best = values::Constant(Y.rows(), -INFINITY),
                          total = values::Zero(Y.rows());
    for (int label = 0; label < cases; label++) {
        chance[label] = 2 * (rail(label, 0) * along[0] + rail(label, 1) * along[1] +
                             rail(label, 2) * along[2] + rail(label, 3) * along[3] -
                             (product(label) * overlap).real());
        best = best.max(chance[label]);
    }
    for (values& p : chance)
        total += p = (p - best).max(-30.0f).exp();
    total = total.inverse();

    values mean[rails];
    for (values& m : mean)
        m.setZero(Y.rows());
    cf crossed = 0;
    for (int label = 0; label < cases; label++) {
        const values p = chance[label] * total;
        crossed += p.sum() * product(label);
        for (int i = 0; i < rails; i++)
            mean[i] += rail(label, i) * p;
    }
    for (int t = 0; t < n_tx; t++) {
        x.col(t).real() = mean[2 * t];
        x.col(t).imag() = mean[2 * t + 1];
    }
    Eigen::Matrix2cf gram;
    gram << float(Y.rows()), crossed, conj(crossed), float(Y.rows());
    return gram;
}

} // namespace

void payload_fit::filter(
    antennas size, method m, const cf* const* y, channel_stream first, int symbols)
{
    const size_t count = n_data * symbols;
    d_rows.resize(n_tx * count);
    d_A.resize(n_data * n_tx * n_tx);
    d_rules.resize(n_data * rule_length(n_tx));
    search_budget budget;
    filter_stream(
        size,
        { m },
        symbols,
        n_data,
        y,
        first,
        nullptr,
        { rows_of(d_rows.data(), n_tx, count).data(), d_A.data(), d_rules.data() },
        budget);
}

// Not modulo the levels: a wrong point must at least lie near what was heard.
void payload_fit::decide(const layout& shape,
                         antennas size,
                         const cf* const* y,
                         channel_stream first,
                         int symbols)
{
    filter(size, method::lr_mmse, y, first, symbols);
    const size_t count = n_data * symbols;
    const auto rows = rows_of(d_rows.data(), n_tx, count);
    search_budget budget;
    const qam constellation(shape.fields.order);
    d_residues.resize(n_tx * count);
    d_labels.resize(n_tx * count);
    d_points.resize(n_tx * count);
    const auto residues = rows_of(d_residues.data(), n_tx, count);
    slice_stream(constellation,
                 n_tx,
                 symbols,
                 n_data,
                 { rows.data(), d_A.data(), d_rules.data() },
                 residues.data(),
                 budget);
    solve_stream(constellation,
                 n_tx,
                 symbols,
                 n_data,
                 residues.data(),
                 d_A.data(),
                 rows_of(d_labels.data(), n_tx, count).data());
    modulate(constellation, d_labels.data(), d_labels.size(), d_points.data());
}

int payload_fit::refit(
    const layout& shape, int n_rx, const cf* const* payload, channel_stream first, cf* H)
{
    const antennas size(n_tx, n_rx);
    const qam constellation(shape.fields.order);
    const int symbols = std::min(shape.symbols, most_symbols);
    if (shape.retrainings || !shape.precoding->is_plain())
        return 0;
    filter(size, method::clll, payload, first, 1); // for each row's effective noise
    float worst = 0;
    for (size_t i = 0; i < d_rules.size(); i += rule_length(n_tx))
        worst = std::max({ worst, d_rules[i + 1], d_rules[i + 2] });
    if (constellation.step * constellation.step >
        4 * worst * (shape.coded ? safe_coded : safe_uncoded))
        return 0;

    const size_t count = n_data * symbols;
    d_heard.resize(n_rx * count);
    const auto heard = rows_of(d_heard.data(), n_rx, count);
    for (int r = 0; r < n_rx; r++)
        for (int d = 0; d < n_data; d++)
            std::copy_n(payload[r] + d * shape.symbols, symbols, heard[r] + d * symbols);
    const bool soft = constellation.bits == 1;
    if (!soft)
        decide(shape, size, heard.data(), first, symbols);

    using stride = Eigen::OuterStride<>;
    points x(symbols, n_tx);
    for (int d = 0; d < n_data; d++) {
        const samples Y = Eigen::Map<const Eigen::MatrixXcf, 0, stride>(
            heard[0] + d * symbols, symbols, n_rx, stride(count));
        Eigen::Matrix2cf gram;
        if (soft) {
            const auto weights =
                Eigen::Map<const Eigen::VectorXf>(first.noise_rms + d * n_rx, n_rx)
                    .cwiseInverse()
                    .asDiagonal();
            gram = expect_points(
                Y * weights,
                Eigen::Map<const gains>(first.H + d * n_rx * n_tx, n_tx, n_rx) * weights,
                x);
        } else {
            x = Eigen::Map<const Eigen::MatrixXcf, 0, stride>(
                &d_points[d * symbols], symbols, n_tx, stride(count));
            gram = x.adjoint().lazyProduct(x);
        }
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
