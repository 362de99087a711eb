// SPDX-License-Identifier: GPL-3.0-or-later
// The best A, exactly, by sphere enumeration on a reduced basis.
#include "candidates.h"
#include "lattice/strong_reduction.h"

namespace gr::intforce::core {
namespace {

using small_lattice = lattice<max_antennas>;

//! a = x U: a row in the coordinates of the streams, from those of the reduced basis.
void to_streams(const small_lattice& basis, const cd* x, cd* a)
{
    for (int j = 0; j < basis.size(); ++j) {
        a[j] = 0;
        for (int i = 0; i < basis.size(); ++i)
            a[j] += x[i] * basis.U[i][j];
    }
}

//! Row k is the shortest vector that is independent of the rows before it modulo 1+i.
void shortest_independent(const noise_metric& M, search_budget& budget, cd* A)
{
    const int n = M.size();
    small_lattice basis(M);
    basis.lll(search_delta);
    parity_span span;
    for (int k = 0; k < n; ++k) {
        // Basis vectors already in the span cannot make a vector independent. Deciding
        // above them spares the search the many short vectors of an ill-conditioned
        // channel.
        int gate = 0;
        while (span.contains(1u << gate))
            ++gate;
        const auto independent = [&](const cd* x) {
            return !span.contains(parity_bits(x + gate, n - gate) << gate);
        };
        cd x[max_antennas];
        x[gate] = 1;
        find_shorter(basis, 0, gate, basis.row_length(gate), independent, budget, x);
        span.add(parity_bits(x, n));
        to_streams(basis, x, A + k * n);
    }
}

//! Offers every row with a M a^H <= noise and |a|^2 <= length.
void offer_within(const noise_metric& M,
                  double noise,
                  double length,
                  search_budget& budget,
                  candidates& pool)
{
    // All of them lie in the ellipsoid a M a^H / noise + |a|^2 / length <= 2.
    const int n = M.size();
    cd rows[2 * max_entries];
    for (int i = 0; i < n; ++i) {
        cd unit[max_antennas];
        unit[i] = 1 / std::sqrt(noise);
        M.embed(unit, rows + i * 2 * n);
        rows[i * 2 * n + n + i] = 1 / std::sqrt(length);
    }
    small_lattice basis(n);
    basis.orthogonalize(rows, 2 * n);
    basis.lll(search_delta);

    constexpr double ellipsoid = 2 + 1e-9;
    sphere_search<small_lattice, false> search(basis, budget);
    search.run(
        0,
        ellipsoid,
        [](int) { return true; },
        [&](double) {
            cd a[max_antennas];
            to_streams(basis, search.x, a);
            if (squared_length(a, n) <= length)
                pool.offer(a);
            return ellipsoid;
        });
}

} // namespace

void offer_best(const noise_metric& M,
                double radius,
                search_budget& budget,
                candidates& pool)
{
    const int n = M.size();
    const double length = radius > 0 ? radius * radius * (1 + 1e-12)
                                     : std::numeric_limits<double>::infinity();
    cd A[max_entries];
    shortest_independent(M, budget, A);
    bool all_allowed = true;
    for (int k = 0; k < n; ++k) {
        if (squared_length(A + k * n, n) <= length)
            pool.offer(A + k * n);
        else
            all_allowed = false;
    }
    if (all_allowed)
        return;

    // Raise the noise allowed from the unbounded optimum until enough short rows lie
    // under it. The unit rows do at the latest.
    for (double noise = M.length(A + (n - 1) * n); !budget.exhausted(); noise *= 1.5) {
        offer_within(M, noise, length, budget, pool);
        if (!(pool.choose(A) > noise))
            return;
    }
}

} // namespace gr::intforce::core
