// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_smoother.h"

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

//! The phase ramp of the mean delay.
response mean_delay(const response& h)
{
    constexpr int half = n_used / 2;
    const cf turn = h.head<half - 1>().dot(h.segment<half - 1>(1)) +
                    h.segment<half - 1>(half).dot(h.tail<half - 1>());
    const cf step = phasor(arg(turn));
    response ramp;
    cf power = 1;
    for (int i = 0; i < half; i++) {
        power *= step;
        ramp[half + i] = power;
        ramp[half - 1 - i] = conj(power);
    }
    return ramp;
}

} // namespace

void smooth(response& h, float error_variance)
{
    using real_response = Eigen::Matrix<float, n_used, 1>;
    const Eigen::Map<const Eigen::Matrix<float, n_used, n_used>> Q(polynomials().data());
    const response ramp = mean_delay(h);
    const response centred = h.cwiseProduct(ramp.conjugate());
    const real_response real = centred.real(), imag = centred.imag();

    // From the top down, so that the large low coefficients cannot swamp the sum.
    response coefficients;
    int kept = n_used;
    float risk = 0, least_risk = 0;
    for (int degree = n_used - 1; degree >= 0; degree--) {
        coefficients[degree] = { Q.col(degree).dot(real), Q.col(degree).dot(imag) };
        risk += norm(coefficients[degree]) - coefficient_cost * error_variance;
        if (degree > 0 && risk < least_risk) {
            least_risk = risk;
            kept = degree;
        }
    }
    h.setZero();
    for (int degree = 0; degree < kept; degree++)
        h += coefficients[degree] * Q.col(degree);
    h = h.cwiseProduct(ramp);
}

} // namespace gr::intforce::core::burst
