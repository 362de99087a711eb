// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_fit.h"

#include "detection/rows.h"
#include "payload_moments_simd.h"
#include <Eigen/LU>

namespace gr::intforce::core::burst {
namespace {

constexpr int most_symbols = 32; // beyond these there is little left to gain

// Neighbouring points are mistaken about once in e to this power. Past it, a better H is
// no use.
constexpr float safe_uncoded = 16, safe_coded = 6;

// Data alone seldom makes a symbol this much louder than expected.
constexpr float loud = 1.5f;

// Five times the training's own error. A fit so far from it has followed an interferer.
constexpr float farthest_fit = 5;

constexpr size_t spare = 16; // the kernel reads whole vectors

using values = Eigen::Array<float, Eigen::Dynamic, 1, 0, most_symbols, 1>;
using gains = Eigen::Matrix<cf, n_tx, Eigen::Dynamic, 0, n_tx, max_antennas>;

//! Shapes the cell to the lattice of A s. With A null, the cell is all of 4-QAM.
void shape_cell(const qam& constellation, const cf* A, simd::payload_cell& cell)
{
    const float step = constellation.step, centre = constellation.centre;
    const Eigen::Matrix2cf transposed =
        A ? Eigen::Matrix2cf(A) : Eigen::Matrix2cf::Identity();
    const Eigen::Matrix2cf edges = step * transposed.inverse();
    for (int i = 0; i < n_tx; i++) {
        *reinterpret_cast<cf*>(cell.offsets[i]) =
            cf(centre, centre) * transposed.col(i).sum();
        for (int t = 0; t < n_tx; t++)
            *reinterpret_cast<cf*>(cell.edges[i][t]) = edges(i, t);
    }
    cell.gain = 1 / step;
    cell.shift = -step * centre;
    cell.reach = step * (centre + 0.01f);
}

//! The first payload symbols, less any that are much louder than H and the noise explain.
std::vector<int> quiet_symbols(const layout& shape,
                               int n_rx,
                               const cf* const* payload,
                               channel_stream first)
{
    const int count = std::min(shape.symbols, most_symbols);
    const float expected =
        Eigen::VectorXcf::Map(first.H, n_data * n_rx * n_tx).squaredNorm() +
        Eigen::VectorXf::Map(first.noise_rms, n_data * n_rx).squaredNorm();
    values power = values::Zero(count);
    for (int r = 0; r < n_rx; r++)
        for (int d = 0; d < n_data; d++)
            power += Eigen::ArrayXcf::Map(payload[r] + d * shape.symbols, count).abs2();
    std::vector<int> quiet;
    for (int s = 0; s < count; s++)
        if (power[s] < loud * expected)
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
    d_rows.resize(n_tx * count + spare);
    d_A.resize(n_data * n_tx * n_tx);
    d_rules.resize(n_data * rule_length(n_tx));
    search_budget budget;
    filter_run(size,
               { method::clll },
               { size_t(symbols), n_data },
               { advance(y, size.n_rx, 0), size_t(symbols) },
               source_of(size, first),
               nullptr,
               { rows_of(d_rows.data(), n_tx, count).data(), d_A.data(), d_rules.data() },
               rule_length(n_tx),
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

    const std::vector<int> used = quiet_symbols(shape, n_rx, payload, first);
    const int symbols = used.size();
    if (symbols == 0)
        return 0;
    const size_t count = n_data * symbols;
    d_heard.resize(n_rx * count + spare);
    const auto heard = rows_of(d_heard.data(), n_rx, count);
    for (int r = 0; r < n_rx; r++)
        for (int d = 0; d < n_data; d++)
            for (int s = 0; s < symbols; s++)
                move_sample(payload[r][d * shape.symbols + used[s]],
                            heard[r][d * symbols + s]);
    const bool slices = constellation.bits > 1;
    if (slices)
        filter(size, heard.data(), first, symbols);

    for (int d = 0; d < n_data; d++) {
        simd::payload_cell cell{};
        cell.n_rx = n_rx;
        cell.count = symbols;
        shape_cell(constellation, slices ? &d_A[d * n_tx * n_tx] : nullptr, cell);
        for (int i = 0; i < n_tx && slices; i++)
            cell.rows[i] = floats(&d_rows[i * count + d * symbols]);
        for (int r = 0; r < n_rx; r++) {
            cell.y[r] = floats(heard[r] + d * symbols);
            cell.weights[r] = 1 / first.noise_rms[d * n_rx + r];
            for (int t = 0; t < n_tx; t++)
                *reinterpret_cast<cf*>(cell.H[r][t]) =
                    first.H[(d * n_rx + r) * n_tx + t] * cell.weights[r];
        }
        constexpr float known = opening_symbols;
        Eigen::Map<gains> G(H + data_subcarriers[d] * n_rx * n_tx, n_tx, n_rx);
        Eigen::Matrix2cf gram = known * Eigen::Matrix2cf::Identity();
        gains evidence = known * G;
        simd::active<simd::payload_moments>().sum(
            cell, floats(gram.data()), floats(evidence.data()));
        const gains fitted = gram.inverse().lazyProduct(evidence);
        const auto weights = Eigen::VectorXf::Map(cell.weights, n_rx).asDiagonal();
        if (known * ((fitted - G) * weights).squaredNorm() < farthest_fit * G.size())
            G = fitted;
    }
    return symbols;
}

} // namespace gr::intforce::core::burst
