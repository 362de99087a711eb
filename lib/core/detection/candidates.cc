// SPDX-License-Identifier: GPL-3.0-or-later
#include "candidates.h"

#include <Eigen/Eigenvalues>

namespace gr::intforce::core {

candidates::candidates(const noise_metric& M) : d_M(M)
{
    std::fill_n(d_noise, 1 << M.size(), std::numeric_limits<double>::infinity());
    for (int i = 0; i < M.size(); ++i) {
        cd unit[max_antennas];
        unit[i] = 1;
        offer(unit);
    }
}

void candidates::offer(const cd* a)
{
    const int n = d_M.size();
    // A longer row would not survive the single-precision stream that carries A.
    if (!(squared_length(a, n) < 0x1p48))
        return;
    const unsigned bits = parity_bits(a, n);
    const double noise = d_M.length(a);
    if (bits == 0 || !(noise < d_noise[bits]))
        return;
    if (std::isinf(d_noise[bits]))
        d_present[d_count++] = bits;
    d_noise[bits] = noise;
    for (int j = 0; j < n; ++j) {
        d_rows[bits][j][0] = int32_t(a[j].real());
        d_rows[bits][j][1] = int32_t(a[j].imag());
    }
}

double candidates::choose(cd* A) const
{
    uint8_t order[classes];
    std::copy_n(d_present, d_count, order);
    std::sort(order, order + d_count, [&](int a, int b) {
        return std::pair(d_noise[a], a) < std::pair(d_noise[b], b);
    });
    const int n = d_M.size();
    parity_span span;
    double worst = 0;
    for (int i = 0; i < d_count; ++i) {
        if (!span.add(order[i]))
            continue;
        worst = d_noise[order[i]];
        for (int j = 0; j < n; ++j)
            *A++ = cd(d_rows[order[i]][j][0], d_rows[order[i]][j][1]);
    }
    return worst;
}

void algorithm_2(antennas size, const cd* H, double delta, candidates& pool)
{
    // With b an integer, the lattice depends on how the gain is split between P and H.
    // The paper's H has entries of mean power 1, so P is the mean power of the whitened
    // channel.
    const int n_tx = size.n_tx, n_rx = size.n_rx, m = n_rx + n_tx;
    const double P = squared_length(H, n_rx * n_tx) / (n_rx * n_tx);
    if (P < 1e-12)
        return;
    const double scale = 1 / std::sqrt(P);
    cd G[4 * max_entries];
    for (int r = 0; r < n_rx; ++r) {
        G[r * m + r] = scale;
        for (int t = 0; t < n_tx; ++t)
            G[r * m + n_rx + t] = -scale * H[r * n_tx + t];
    }
    for (int i = n_rx; i < m; ++i)
        G[i * m + i] = 1;
    lattice<2 * max_antennas> joint(m);
    joint.orthogonalize(G, m);
    joint.lll(delta);
    for (int i = 0; i < m; ++i)
        pool.offer(joint.U[i] + n_rx);
}

void algorithm_3(const noise_metric& M, candidates& pool)
{
    // M has the eigenvectors of H^H H.
    using matrix =
        Eigen::Matrix<cd, Eigen::Dynamic, Eigen::Dynamic, 0, max_antennas, max_antennas>;
    const int n = M.size();
    matrix lower = matrix::Zero(n, n);
    for (int i = 0; i < n; ++i)
        for (int j = 0; j <= i; ++j)
            for (int k = 0; k <= j; ++k)
                lower(i, j) += (k < i ? M.mu[i][k] : 1.0) * M.norm[k] *
                               (k < j ? std::conj(M.mu[j][k]) : 1.0);
    const Eigen::SelfAdjointEigenSolver<matrix> solver(lower);
    for (int k = 0; k < n; ++k) {
        // A singular vector's phase is free, and rounding depends on it: make the largest
        // entry real.
        const auto v = solver.eigenvectors().col(k);
        Eigen::Index largest = 0;
        v.cwiseAbs2().maxCoeff(&largest);
        const cd phase = v[largest] / std::sqrt(abs2(v[largest]));
        cd a[max_antennas];
        for (int j = 0; j < n; ++j)
            a[j] = nearest(std::conj(v[j]) * phase);
        pool.offer(a);
    }
}

} // namespace gr::intforce::core
