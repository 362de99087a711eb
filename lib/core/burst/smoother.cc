// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

namespace gr::intforce::core::burst {
namespace {

// Mallows' Cp charges 2 error variances for each coefficient; a little more overfits less
// often.
constexpr float coefficient_cost = 2.3f;

//! The polynomials of each degree, orthonormal over the used subcarriers, as expand()
//! takes them.
struct basis {
    alignas(64) float by_degree[n_used][fft_size] = {},
                      by_subcarrier[n_used][fft_size] = {};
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
            for (int u = 0; u < n_used; u++)
                made.by_degree[degree][u] = made.by_subcarrier[u][degree] = Q(u, degree);
        return made;
    }();
    return all;
}

response expanded(const response& in, const float (*matrix)[fft_size], int rows)
{
    block out;
    symbol_kernels().expand(reinterpret_cast<const float*>(in.data()),
                            matrix[0],
                            rows,
                            reinterpret_cast<float*>(out.data()));
    return out.head<n_used>();
}

//! The turn from one subcarrier to the next that the mean delay causes, as a phasor.
cf mean_turn(const response& h)
{
    constexpr int half = n_used / 2;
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
        for (int i = 0; i < n_used / 2; i++) {
            power *= step;
            d_ramp[n_used / 2 + i] = power;
            d_ramp[n_used / 2 - 1 - i] = conj(power);
        }
        float gains[n_used] = {};
        for (int k = 0; k < count; k += spacing) {
            const response c = coefficients(h[k]);
            const float weight = 1 / error_variances[k];
            for (int degree = 0; degree < n_used; degree++)
                gains[degree] += norm(c[degree]) * weight - coefficient_cost;
        }

        // From the top down, so that the large low coefficients cannot swamp the sum.
        float total = 0;
        for (int degree = n_used - 1; degree > 0; degree--) {
            total += gains[degree];
            if (total < risk) {
                risk = total;
                terms = degree;
            }
        }
    }

    response smoothed(const response& h) const
    {
        return expanded(coefficients(h), polynomials().by_degree, terms)
            .cwiseProduct(d_ramp);
    }

    float turn;
    int terms = n_used;
    float risk = 0; //!< the expected error, less that of the responses as they were

private:
    response coefficients(const response& h) const
    {
        return expanded(
            h.cwiseProduct(d_ramp.conjugate()), polynomials().by_subcarrier, n_used);
    }

    response d_ramp;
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
