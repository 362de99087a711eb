// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

namespace gr::intforce::core::burst {
namespace {

// Mallows' Cp charges 2 error variances for each coefficient; a little more overfits less
// often.
constexpr float coefficient_cost = 2.3f;

constexpr int half = n_used / 2;

using half_matrix = float[half][simd::expansion_width];

//! The polynomials of each degree, orthonormal over the used subcarriers. They are even
//! and odd by turns, so the two kinds are kept apart, and only on the upper subcarriers.
struct basis {
    alignas(64) half_matrix by_degree[2] = {}, by_subcarrier[2] = {};
};

const basis& polynomials()
{
    static const basis all = [] {
        Eigen::MatrixXd Q(n_used, n_used);
        Eigen::VectorXd next = Eigen::VectorXd::Ones(n_used);
        for (int degree = 0; degree < n_used; degree++) {
            for (int lower = 0; lower < degree; lower++)
                next -= Q.col(lower).dot(next) * Q.col(lower);
            Q.col(degree) = next.normalized();
            for (int u = 0; u < n_used; u++)
                next[u] = frequency(u) * Q(u, degree);
        }
        basis made;
        for (int degree = 0; degree < n_used; degree++)
            for (int i = 0; i < half; i++)
                made.by_degree[degree % 2][degree / 2][i] =
                    made.by_subcarrier[degree % 2][i][degree / 2] = Q(half + i, degree);
        return made;
    }();
    return all;
}

half_response expanded(const half_response& in, const half_matrix& matrix, int rows)
{
    half_response out;
    symbol_kernels().expand(reinterpret_cast<const float*>(&in),
                            matrix[0],
                            rows,
                            reinterpret_cast<float*>(&out));
    return out;
}

//! The turn from one subcarrier to the next that the mean delay causes, as a phasor.
cf mean_turn(const response& h)
{
    const auto outwards = [](const half_response& z) {
        constexpr int n = half + 2;
        const split<n> inner{ z.re.head<n>(), z.im.head<n>() },
            outer{ z.re.segment<n>(1), z.im.segment<n>(1) };
        return outer.times_conj(inner).sum();
    };
    return outwards(h.above) + conj(outwards(h.below));
}

//! The coefficients of the even polynomials, and of the odd ones.
struct expansion {
    //! Of a response, less the delay that makes `ramp` on the upper subcarriers.
    [[gnu::flatten]] static expansion of(const response& h, const half_response& ramp)
    {
        const half_response above = h.above.times_conj(ramp), below = h.below * ramp;
        return { expanded(above + below, polynomials().by_subcarrier[0], half),
                 expanded(above - below, polynomials().by_subcarrier[1], half) };
    }

    //! The response from the first `terms` polynomials.
    [[gnu::flatten]] response truncated(int terms, const half_response& ramp) const
    {
        const half_response a =
            expanded(even, polynomials().by_degree[0], (terms + 1) / 2);
        const half_response b = expanded(odd, polynomials().by_degree[1], terms / 2);
        return { (a - b).times_conj(ramp), (a + b) * ramp };
    }

    half_response even, odd;
};

//! Responses as a delay times polynomials, of the degree that promises the least error.
struct fit {
    //! Leaves their `expansions`.
    [[gnu::flatten]] fit(const response* h,
                         const float* error_variances,
                         int count,
                         float turn,
                         expansion* expansions)
        : turn(turn)
    {
        const half_response ramp = half_response::powers(phasor(turn));
        half_response::reals gains[2] = { half_response::reals::Zero(),
                                          half_response::reals::Zero() };
        for (int k = 0; k < count; k++) {
            const expansion& c = expansions[k] = expansion::of(h[k], ramp);
            gains[0] += c.even.abs2() * (1 / error_variances[k]) - coefficient_cost;
            gains[1] += c.odd.abs2() * (1 / error_variances[k]) - coefficient_cost;
        }

        // From the top down, so that the large low coefficients cannot swamp the sum.
        Eigen::Array<float, n_used, 1> risks; // with one term, with two, and so on
        float total = risks[n_used - 1] = 0;
#pragma GCC unroll 52
        for (int degree = n_used - 1; degree > 0; degree--)
            risks[degree - 1] = total += gains[degree % 2][degree / 2];
        risk = risks.minCoeff();
        for (terms = n_used; terms > 1 && risks[terms - 1] > risk;)
            terms--;
    }

    float turn;
    int terms;
    float risk; //!< the expected error, less that of the responses as they were
};

} // namespace

void response::read(const cf* values, int spacing)
{
    for (int i = 0; i < half; i++) {
        below.set(i, values[(half - 1 - i) * spacing]);
        above.set(i, values[(half + i) * spacing]);
    }
}

void response::write(cf* values, int spacing) const
{
    for (int i = 0; i < half; i++) {
        values[(half - 1 - i) * spacing] = below[i];
        values[(half + i) * spacing] = above[i];
    }
}

float smooth(response* h, const float* error_variances, int count, bool search)
{
    cf mean = 0;
    for (int k = 0; k < count; k++)
        mean += mean_turn(h[k]) / error_variances[k];
    thread_local std::vector<expansion> expansions;
    expansions.resize(std::max<size_t>(expansions.size(), count));
    const auto fit_at = [&](float turn, int used) {
        return fit(h, error_variances, used, turn, expansions.data());
    };
    // The first estimate is the best one, and enough to find the delay.
    fit best = fit_at(arg(mean), 1);

    // Echoes lie to one side of the mean delay, and fewer terms reach them from their
    // middle. Each term reaches a turn of about 1/26 further, so half the reach is the
    // first step to try.
    for (float step = (best.terms - 5.f) / n_used; search && step > 0.06f; step /= 2)
        for (const float turn : { best.turn - step, best.turn + step })
            if (const fit other = fit_at(turn, 1); other.risk < best.risk) {
                best = other;
                break;
            }
    if (search || count > 1)
        best = fit_at(best.turn, count);
    const half_response ramp = half_response::powers(phasor(best.turn));
    for (int k = 0; k < count && best.terms < n_used; k++)
        h[k] = expansions[k].truncated(best.terms, ramp);
    return float(best.terms) / n_used;
}

} // namespace gr::intforce::core::burst
