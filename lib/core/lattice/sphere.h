// SPDX-License-Identifier: GPL-3.0-or-later
// Schnorr-Euchner sphere enumeration: the one tree search behind HKZ, Minkowski,
// exhaustive and ML.
#pragma once

#include "budget.h"
#include "lattice.h"

#include <limits>

namespace gr::intforce::core {

/*!
 * Walks the lattice points in a sphere, nearest branch first. The real and imaginary
 * parts of complex coordinate j are levels 2j and 2j+1 of the tree, and the last
 * coordinate is its root.
 *
 * With `Boxed`, every part lies in [0, top] and the sphere surrounds `target`. Without
 * it, parts are unbounded, the sphere surrounds the origin, and only one of x, ix, -x and
 * -ix is visited.
 */
template <class Basis, bool Boxed>
class sphere_search
{
public:
    static constexpr int capacity = sizeof(Basis::norm) / sizeof(double);

    sphere_search(const Basis& basis, search_budget& budget)
        : d_basis(basis), d_budget(budget)
    {
    }

    cd target[capacity]; //!< coefficients of the orthogonal vectors g
    double top = 0;
    cd x[capacity]; //!< the point at hand

    /*!
     * Searches coordinates `first` and up, within the squared radius `radius`. Once the
     * coordinates from j up are set, `admit(j)` may refuse the subtree.
     * `visit(distance)` sees each point strictly inside, and returns the squared radius
     * to go on with.
     */
    template <class Admit, class Visit>
    void run(int first, double radius, Admit admit, Visit visit)
    {
        const auto rules = rules_of<Admit, Visit>{ first, admit, visit };
        d_radius = radius;
        descend<capacity - 1>(d_basis.size() - 1, 0, rules);
    }

    //! The squared distance of `x` from the target.
    double distance() const
    {
        double sum = 0;
        for (int j = 0; j < d_basis.size(); ++j)
            sum += abs2(centre(j) - x[j]) * d_basis.norm[j];
        return sum;
    }

private:
    static constexpr double infinity = std::numeric_limits<double>::infinity();

    template <class Admit, class Visit>
    struct rules_of {
        int first;
        Admit admit;
        Visit visit;
    };

    //! The value of x[j] that would add nothing to the distance.
    cd centre(int j) const
    {
        cd sum = target[j];
        for (int i = j + 1; i < d_basis.size(); ++i)
            sum -= x[i] * d_basis.mu[i][j];
        return sum;
    }

    //! Calls `next(value, distance)` for the integers from `low` up, nearest to `middle`
    //! first.
    template <class Next>
    void zigzag(double middle, double norm, double so_far, double low, Next next)
    {
        const double high = Boxed ? top : infinity;
        double value = nearest(std::min(std::max(low, middle), high));
        double below = value - 1, above = value + 1;
        for (;;) {
            const double distance = so_far + (value - middle) * (value - middle) * norm;
            if (!(distance < d_radius) || !d_budget.take_node())
                return;
            next(value, distance);
            if (below >= low && (above > high || middle - below < above - middle))
                value = below--;
            else if (above <= high)
                value = above++;
            else
                return;
        }
    }

    // Small trees give each depth its own copy of the code, and with it its own branch
    // history.
    template <int Depth, class Rules>
    void descend(int j, double so_far, const Rules& rules)
    {
        constexpr int deeper = capacity <= 4 ? std::max(Depth - 1, 0) : Depth;
        const cd middle = centre(j);
        // The first coordinate that is not zero stays in the quadrant re > 0, im >= 0.
        const bool leading = !Boxed && so_far == 0;
        const double low = Boxed || leading ? 0 : -infinity;
        zigzag(
            middle.imag(), d_basis.norm[j], so_far, low, [&](double im, double partial) {
                const double least = leading && im > 0 ? 1 : low;
                zigzag(middle.real(),
                       d_basis.norm[j],
                       partial,
                       least,
                       [&](double re, double distance) {
                           x[j] = { re, im };
                           if (!rules.admit(j))
                               return;
                           if (Depth == 0 || j == rules.first)
                               d_radius = rules.visit(distance);
                           else if constexpr (Depth > 0)
                               descend<deeper>(j - 1, distance, rules);
                       });
            });
    }

    const Basis& d_basis;
    search_budget& d_budget;
    double d_radius = 0;
};

/*!
 * Replaces `best` with the coefficients of the shortest vector that `admit(x)` allows, if
 * there is one clearly shorter than `length`. Lengths are taken orthogonally to the rows
 * before `first`, and `admit` reads only the coefficients from `gate` up.
 */
template <class Basis, class Admit>
bool find_shorter(const Basis& basis,
                  int first,
                  int gate,
                  double length,
                  Admit admit,
                  search_budget& budget,
                  cd* best)
{
    sphere_search<Basis, false> search(basis, budget);
    bool found = false;
    search.run(
        first,
        length * (1 - 1e-12),
        [&](int j) { return j != gate || admit(search.x); },
        [&](double distance) {
            std::copy_n(search.x, basis.size(), best);
            found = true;
            return distance;
        });
    return found;
}

} // namespace gr::intforce::core
