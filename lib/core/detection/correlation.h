// SPDX-License-Identifier: GPL-3.0-or-later
// Noise that is correlated across the antennas.
#pragma once

#include "types.h"
#include <Eigen/Cholesky>

namespace gr::intforce::core {

using small_matrix = Eigen::Matrix<cd,
                                   Eigen::Dynamic,
                                   Eigen::Dynamic,
                                   Eigen::RowMajor,
                                   max_antennas,
                                   max_antennas>;

/*!
 * The lower triangular L with L L^H = C, for a matrix of correlation coefficients. The
 * deepest null is 60 dB, which single precision holds. Anything that is not such a matrix
 * counts as the identity.
 */
inline small_matrix correlation_factor(small_matrix C)
{
    C.diagonal().setConstant(1 + 1e-6);
    const Eigen::LLT<small_matrix> factor(C);
    if (factor.info() == Eigen::Success && factor.matrixLLT().allFinite())
        return factor.matrixL();
    return small_matrix::Identity(C.rows(), C.cols());
}

//! The inverse of a lower triangular matrix.
inline small_matrix lower_inverse(const small_matrix& L)
{
    const Eigen::Index n = L.rows();
    small_matrix inverse = small_matrix::Zero(n, n);
    for (Eigen::Index i = 0; i < n; ++i) {
        inverse(i, i) = 1;
        for (Eigen::Index k = 0; k < i; ++k)
            for (Eigen::Index j = 0; j <= k; ++j)
                inverse(i, j) -= L(i, k) * inverse(k, j);
        inverse.row(i) /= L(i, i).real();
    }
    return inverse;
}

//! The correlation coefficients of a covariance. A silent antenna correlates with none.
inline small_matrix correlation_of(const small_matrix& R)
{
    small_matrix C = small_matrix::Identity(R.rows(), R.cols());
    for (Eigen::Index i = 0; i < R.rows(); ++i)
        for (Eigen::Index j = 0; j < i; ++j)
            if (const double power = R(i, i).real() * R(j, j).real();
                power > 0 && std::isfinite(power)) {
                C(i, j) = R(i, j) / std::sqrt(power);
                C(j, i) = std::conj(C(i, j));
            }
    return C;
}

} // namespace gr::intforce::core
