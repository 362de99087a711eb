// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

namespace gr::intforce::core::burst {
namespace {

// Mallows' Cp charges 2 error variances for each coefficient; a little more overfits less
// often.
constexpr float coefficient_cost = 2.3f;

//! Column d is the polynomial of degree d, orthonormal over the used subcarriers.
const Eigen::MatrixXf& polynomials()
{
    static const Eigen::MatrixXf basis = [] {
        Eigen::MatrixXd Q(n_used, n_used);
        Eigen::VectorXd next = Eigen::VectorXd::Ones(n_used);
        for (int degree = 0; degree < n_used; degree++) {
            for (int lower = 0; lower < degree; lower++)
                next -= Q.col(lower).dot(next) * Q.col(lower);
            Q.col(degree) = next.normalized();
            for (int u = 0; u < n_used; u++)
                next[u] = frequency(u) * Q(u, degree);
        }
        return Eigen::MatrixXf(Q.cast<float>());
    }();
    return basis;
}

//! The turn from one subcarrier to the next that the mean delay causes.
float mean_turn(const response& h)
{
    constexpr int half = n_used / 2;
    return arg(h.head<half - 1>().dot(h.segment<half - 1>(1)) +
               h.segment<half - 1>(half).dot(h.tail<half - 1>()));
}

//! A response as a delay times a polynomial, of the degree that promises the least error.
class fit
{
public:
    fit(const response& h, float turn, float error_variance) : turn(turn)
    {
        const cf step = phasor(turn);
        cf power = 1;
        for (int i = 0; i < n_used / 2; i++) {
            power *= step;
            d_ramp[n_used / 2 + i] = power;
            d_ramp[n_used / 2 - 1 - i] = conj(power);
        }
        const response centred = h.cwiseProduct(d_ramp.conjugate());
        const real_response real = centred.real(), imag = centred.imag();
        const basis Q(polynomials().data());

        // From the top down, so that the large low coefficients cannot swamp the sum.
        float total = 0;
        for (int degree = n_used - 1; degree >= 0; degree--) {
            d_coefficients[degree] = { Q.col(degree).dot(real), Q.col(degree).dot(imag) };
            total += norm(d_coefficients[degree]) - coefficient_cost * error_variance;
            if (degree > 0 && total < risk) {
                risk = total;
                terms = degree;
            }
        }
    }

    response values() const
    {
        const basis Q(polynomials().data());
        response h = response::Zero();
        for (int degree = 0; degree < terms; degree++)
            h += d_coefficients[degree] * Q.col(degree);
        return h.cwiseProduct(d_ramp);
    }

    float turn;
    int terms = n_used;
    float risk = 0; //!< the expected error, less that of the response as it was

private:
    using real_response = Eigen::Matrix<float, n_used, 1>;
    using basis = Eigen::Map<const Eigen::Matrix<float, n_used, n_used>>;

    response d_ramp, d_coefficients;
};

} // namespace

void smooth(response& h, float error_variance)
{
    fit best(h, mean_turn(h), error_variance);

    // Echoes lie to one side of the mean delay, and fewer terms reach them from their
    // middle. Each term reaches a turn of about 1/26 further, so half the reach is the
    // first step to try.
    for (float step = (best.terms - 5.f) / n_used; step > 0.06f; step /= 2) {
        const float centre = best.turn;
        for (const float turn : { centre - step, centre + step })
            if (const fit other(h, turn, error_variance); other.risk < best.risk)
                best = other;
    }
    h = best.values();
}

} // namespace gr::intforce::core::burst
