// SPDX-License-Identifier: GPL-3.0-or-later
// Each stream in turn is put at the root of the tree. Under each of its points, the
// sphere need only reach as far as would still change one of that stream's ratios.
#include "soft_search.h"

#include "lattice/sphere.h"

#include <numeric>

namespace gr::intforce::core {
namespace {

constexpr int max_bits = 4, max_levels = 1 << max_bits;
constexpr double infinity = std::numeric_limits<double>::infinity();

//! The levels of one rail of the root, and the least distance found with each.
struct rail_metrics {
    rail_metrics(const qam& constellation, double target) : d_bits(constellation.bits)
    {
        int* const end = order + constellation.levels;
        std::iota(order, end, 0);
        std::sort(order, end, [=](int a, int b) {
            return std::abs(a - target) < std::abs(b - target);
        });
        std::fill_n(*d_least, 2 * max_bits, infinity);
    }

    //! The distance beyond which a point at this level changes no ratio.
    double reach(int level) const
    {
        double most = 0;
        for (int bit = 0; bit < d_bits; ++bit)
            most = std::max(most, d_least[bit][gray_bit(level, bit)]);
        return most;
    }

    void note(int level, double distance)
    {
        for (int bit = 0; bit < d_bits; ++bit) {
            double& least = d_least[bit][gray_bit(level, bit)];
            least = std::min(least, distance);
        }
    }

    //! Highest bit first.
    void write(float* ratios) const
    {
        for (int bit = d_bits - 1; bit >= 0; --bit) {
            const double ratio = d_least[bit][1] - d_least[bit][0];
            *ratios++ = std::abs(ratio) < 1e38 ? ratio : 0;
        }
    }

    int order[max_levels]; //!< nearest first

private:
    static int gray_bit(int level, int bit) { return (level ^ level >> 1) >> bit & 1; }

    int d_bits;
    double d_least[max_bits][2];
};

//! `best` holds the lattice coordinates of the nearest vector so far, by stream.
void search_stream(const qam& constellation,
                   const stream_view& view,
                   const cd* targets,
                   cd* best,
                   float* ratios,
                   search_budget& budget)
{
    const int root = view.basis.size() - 1;
    const double unit = constellation.step * constellation.step;
    gram_schmidt<max_antennas> below(root);
    for (int j = 0; j < root; ++j) {
        below.norm[j] = view.basis.norm[j] * unit;
        std::copy_n(view.basis.mu[j], j, below.mu[j]);
    }
    sphere_search<decltype(below), true> search(below, budget);
    search.top = constellation.levels - 1;

    rail_metrics re(constellation, targets[root].real()),
        im(constellation, targets[root].imag());
    double least = infinity;
    const auto try_point = [&](int a, int b) {
        const cd point(a, b);
        const double own = abs2(targets[root] - point) * view.basis.norm[root] * unit;
        const double reach = std::max(re.reach(a), im.reach(b));
        if (!(own < reach))
            return;
        for (int j = 0; j < root; ++j) {
            search.target[j] = targets[j] - point * view.basis.mu[root][j];
            search.x[j] = best[view.streams[j]];
        }
        const auto note = [&](double rest) {
            re.note(a, own + rest);
            im.note(b, own + rest);
            if (own + rest < least) {
                least = own + rest;
                best[view.stream()] = point;
                for (int j = 0; j < root; ++j)
                    best[view.streams[j]] = search.x[j];
            }
            return rest;
        };
        const double radius = std::min(note(search.distance()), reach - own);
        search.run(
            0, radius, [](int) { return true; }, note);
    };

    const cd start = best[view.stream()];
    const int first_re = start.real(), first_im = start.imag();
    try_point(first_re, first_im);
    // Moving one rail at a time bounds every ratio early, and so keeps the spheres small.
    for (int i = 0; i < constellation.levels; ++i) {
        if (re.order[i] != first_re)
            try_point(re.order[i], first_im);
        if (im.order[i] != first_im)
            try_point(first_re, im.order[i]);
    }
    for (int i = 0; i < constellation.levels; ++i)
        for (int j = 0; j < constellation.levels; ++j)
            if (re.order[i] != first_re && im.order[j] != first_im)
                try_point(re.order[i], im.order[j]);
    im.write(ratios);
    re.write(ratios + constellation.bits);
}

} // namespace

stream_view::stream_view(antennas size, const filter_design<double>& ml, int last)
    : basis(size.n_tx)
{
    const int n = basis.size(), m = size.n_rx;
    cd columns[max_antennas * max_antennas];
    for (int j = 0; j < n; ++j) {
        const int from = j == n - 1 ? last : j + (j >= last);
        const cd* const row = ml.combination() + from * n;
        streams[j] = std::find(row, row + n, 1.0) - row;
        for (int i = 0; i < n; ++i)
            columns[j * n + i] = ml.coupling(n)[i * n + from];
    }
    basis.orthogonalize(columns, n);
    for (int r = 0; r < m; ++r) {
        cd response[max_antennas];
        for (int i = 0; i < n; ++i)
            response[i] = ml.filter()[i * m + r];
        for (int j = 0; j < n; ++j) {
            const double inverse = basis.norm[j] > 1e-60 ? 1 / basis.norm[j] : 0;
            filter[j][r] = project_out(response, columns + j * n, inverse, n);
        }
    }
}


void search_ratios(antennas size,
                   const qam& constellation,
                   const stream_view* views,
                   const cd* y,
                   cd* best,
                   float* const* ratios,
                   search_budget& budget)
{
    const int n = size.n_tx;
    const cd centre(constellation.centre, constellation.centre);
    budget.begin_search();
    // The design's own order comes first, since it finds the nearest vector soonest.
    for (int last = n - 1; last >= 0; --last) {
        const auto& view = views[last];
        cd targets[max_antennas];
        for (int j = 0; j < n; ++j) {
            targets[j] = std::inner_product(y, y + size.n_rx, view.filter[j], cd()) /
                             constellation.step +
                         centre;
            for (int i = j + 1; i < n; ++i)
                targets[j] += centre * view.basis.mu[i][j];
        }
        search_stream(constellation, view, targets, best, ratios[view.stream()], budget);
    }
    budget.pass_time(n * constellation.levels * constellation.levels);
}

} // namespace gr::intforce::core
