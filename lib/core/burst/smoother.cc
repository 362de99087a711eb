// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

namespace gr::intforce::core::burst {
namespace {

// Mallows' Cp charges 2 error variances for each coefficient; a little more overfits less
// often.
constexpr float coefficient_cost = 2.3f;

constexpr int half = n_used / 2;

//! Values on the upper subcarriers, or the coefficients of every other degree.
using half_response = Eigen::Array<cf, half, 1>;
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
    float out[2 * simd::expansion_width];
    symbol_kernels().expand(
        reinterpret_cast<const float*>(in.data()), matrix[0], rows, out);
    return half_response::Map(reinterpret_cast<cf*>(out));
}

//! The turn from one subcarrier to the next that the mean delay causes, as a phasor.
cf mean_turn(const response& h)
{
    return h.head<half - 1>().dot(h.segment<half - 1>(1)) +
           h.segment<half - 1>(half).dot(h.tail<half - 1>());
}

//! Responses as a delay times polynomials, of the degree that promises the least error.
class fit
{
public:
    fit(const response* h,
        const float* error_variances,
        int count,
        int spacing,
        float turn)
        : turn(turn)
    {
        const cf step = phasor(turn);
        cf power = 1;
        for (int i = 0; i < half; i++)
            d_ramp[i] = power *= step;
        Eigen::Array<float, half, 2> gains = Eigen::Array<float, half, 2>::Zero();
        for (int k = 0; k < count; k += spacing) {
            const auto c = coefficients(h[k]);
            for (int odd = 0; odd < 2; odd++)
                gains.col(odd) +=
                    c[odd].abs2() * (1 / error_variances[k]) - coefficient_cost;
        }

        // From the top down, so that the large low coefficients cannot swamp the sum.
        float total = 0;
        for (int degree = n_used - 1; degree > 0; degree--) {
            total += gains(degree / 2, degree % 2);
            if (total < risk) {
                risk = total;
                terms = degree;
            }
        }
    }

    response smoothed(const response& h) const
    {
        const auto c = coefficients(h);
        const half_response even =
            expanded(c[0], polynomials().by_degree[0], (terms + 1) / 2);
        const half_response odd = expanded(c[1], polynomials().by_degree[1], terms / 2);
        response result;
        result << ((even - odd) * d_ramp.conjugate()).reverse(), (even + odd) * d_ramp;
        return result;
    }

    float turn;
    int terms = n_used;
    float risk = 0; //!< the expected error, less that of the responses as they were

private:
    std::array<half_response, 2> coefficients(const response& h) const
    {
        const half_response above = h.tail<half>().array() * d_ramp.conjugate();
        const half_response below = h.head<half>().reverse().array() * d_ramp;
        return { expanded(above + below, polynomials().by_subcarrier[0], half),
                 expanded(above - below, polynomials().by_subcarrier[1], half) };
    }

    half_response d_ramp; //!< on the upper subcarriers
};

} // namespace

float smooth(response* h, const float* error_variances, int count)
{
    cf mean = 0;
    for (int k = 0; k < count; k++)
        mean += mean_turn(h[k]) / error_variances[k];
    // A few of the trainings are enough to find the delay.
    const int spacing = (count + 2) / 3;
    fit best(h, error_variances, count, spacing, arg(mean));

    // Echoes lie to one side of the mean delay, and fewer terms reach them from their
    // middle. Each term reaches a turn of about 1/26 further, so half the reach is the
    // first step to try.
    for (float step = (best.terms - 5.f) / n_used; step > 0.06f; step /= 2) {
        const float centre = best.turn;
        for (const float turn : { centre - step, centre + step })
            if (const fit other(h, error_variances, count, spacing, turn);
                other.risk < best.risk)
                best = other;
    }
    if (spacing > 1)
        best = fit(h, error_variances, count, 1, best.turn);
    for (int k = 0; k < count && best.terms < n_used; k++)
        h[k] = best.smoothed(h[k]);
    return float(best.terms) / n_used;
}

} // namespace gr::intforce::core::burst
