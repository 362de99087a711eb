// SPDX-License-Identifier: GPL-3.0-or-later
// Exact maximum-likelihood detection by a sphere search. Two streams go to pair_ml.cc.
#include "lane_designs.h"
#include "lattice/sphere.h"

namespace gr::intforce::core {
namespace {

//! A quarter of the least squared distance between lattice points, or less.
template <class Basis>
double packing_bound(const Basis& basis)
{
    const int n = basis.size();
    if (!(*std::min_element(basis.norm, basis.norm + n) > 0))
        return 0;
    lattice<sizeof(basis.norm) / sizeof(double)> reduced(basis);
    reduced.lll(0.99);
    return *std::min_element(reduced.norm, reduced.norm + n) / 4;
}

template <int Capacity, bool Fixed>
[[gnu::flatten]] void improve(const slicer_job& job, const cd* R, search_budget& budget)
{
    // The columns of R generate the lattice; z / R[j][j] are a point's Gram-Schmidt
    // coordinates.
    gram_schmidt<Capacity, Fixed> basis(job.n);
    const qam& constellation = job.constellation;
    uint8_t* const* const residues = job.residues;
    const int n = basis.size();
    double gain[Capacity];
    cd offset[Capacity];
    for (int j = 0; j < n; ++j) {
        const double length = R[j * n + j].real();
        const double inverse = length > 0 ? 1 / length : 0;
        basis.norm[j] = length * length;
        gain[j] = inverse / constellation.step;
        cd sum = 1;
        for (int i = j + 1; i < n; ++i)
            sum += basis.mu[i][j] = R[j * n + i] * inverse;
        offset[j] = sum * cd(constellation.centre, constellation.centre);
    }
    const double proof = packing_bound(basis);

    sphere_search<decltype(basis), true> search(basis, budget);
    search.top = constellation.levels - 1;
    for (size_t t = 0; t < job.run.length; ++t) {
        for (int j = 0; j < n; ++j) {
            search.target[j] = cd(job.rows[j][t]) * gain[j] + offset[j];
            search.x[j] = cd(residues[j][t] & 15, residues[j][t] >> 4);
        }
        // Within half the least distance of a lattice point, no other can be nearer.
        const double distance = search.distance();
        if (!(distance > proof && distance < std::numeric_limits<double>::infinity()))
            continue;
        budget.begin_search();
        search.run(
            0,
            distance * (1 - 1e-12),
            [](int) { return true; },
            [&](double nearer) {
                for (int j = 0; j < n; ++j)
                    residues[j][t] = int(search.x[j].real()) | int(search.x[j].imag())
                                                                   << 4;
                return nearer > proof ? nearer : 0;
            });
    }
}

} // namespace

void slice_ml(const slicer_job& job, const float* given, search_budget& budget)
{
    const int n = job.n;
    cd R[max_entries];
    copy_sane(given, 2 * n * n, largest_coupling, parts(R));
    constexpr double unit[max_antennas] = { 1, 1, 1, 1, 1, 1, 1, 1 };
    const simd::channel_source triangle{ { nullptr, parts(R), 0 },
                                         { nullptr, unit, 0 },
                                         false };
    guess(job, n, guessing_receiver({ n, n }, triangle, budget));
    const auto search = n == 4 ? improve<4, true> : improve<max_antennas, false>;
    search(job, R, budget);
}

} // namespace gr::intforce::core
