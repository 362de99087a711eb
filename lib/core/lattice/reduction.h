// SPDX-License-Identifier: GPL-3.0-or-later
// Basis reduction over the Gaussian integers, in batches.
#pragma once

#include "budget.h"
#include "types.h"

namespace gr::intforce::core {

constexpr int max_dimension = 32;

enum class reduction { clll, hkz, minkowski };

//! Throws std::invalid_argument unless 1/2 < delta <= 1.
void check_delta(double delta);

//! Bases G of n rows of length m, and room for reduced = U G with U (n by n) unimodular.
struct reduction_job {
    reduction method;
    double delta;
    int n, m;
    const cd* G;
    cd *reduced, *U;
};

/*!
 * Reduces the bases numbered `begin` to `end`. Throws std::invalid_argument, naming the
 * basis, if it is not finite or its rows are dependent as far as doubles can tell.
 */
void reduce_bases(const reduction_job& job,
                  size_t begin,
                  size_t end,
                  search_budget& budget);

} // namespace gr::intforce::core
