// SPDX-License-Identifier: GPL-3.0-or-later
// Candidate rows for A, and the greedy choice among them.
#pragma once

#include "design.h"

#include <limits>

namespace gr::intforce::core {

//! The lattice whose squared lengths are the effective noise of the rows a. The paper's
//! equation (4) has it as g = a V D V^H a^H, which is a M a^H with M = (I + H^H H)^-1.
using noise_metric = gram_schmidt<max_antennas>;

//! A row of Gaussian integers modulo 1+i, one bit for each entry.
inline unsigned parity_bits(const cd* a, int n)
{
    unsigned bits = 0;
    for (int j = 0; j < n; ++j)
        bits |= parity(a[j]) << j;
    return bits;
}

/*!
 * The span of some rows modulo 1+i. Z[i]/2 has the zero divisor 1+i, so rank is taken
 * modulo 1+i; a matrix of full rank there is invertible modulo every power of 2.
 */
class parity_span
{
public:
    bool contains(unsigned bits) const { return remainder(bits) == 0; }

    //! Adds a row; false if it was in the span already.
    bool add(unsigned bits)
    {
        bits = remainder(bits);
        if (bits)
            d_rows[d_rank++] = bits;
        return bits != 0;
    }

private:
    unsigned remainder(unsigned bits) const
    {
        for (int i = 0; i < d_rank; ++i)
            bits = std::min(bits, bits ^ d_rows[i]);
        return bits;
    }

    unsigned d_rows[max_antennas] = {};
    int d_rank = 0;
};

//! Rows on offer for A. The unit rows always are, so a choice exists and is no worse than
//! MMSE.
class candidates
{
public:
    explicit candidates(const noise_metric& M);

    //! Keeps `a` if it is the least noisy row yet in its class modulo 1+i.
    void offer(const cd* a);

    /*!
     * Writes the least noisy rows that are invertible modulo 2, best first, and returns
     * the worst one's noise. Independent rows form a matroid, so the greedy choice is the
     * best.
     */
    double choose(cd* A) const;

private:
    static constexpr int classes = 1 << max_antennas;

    const noise_metric& d_M;
    int d_count = 0;
    uint8_t d_present[classes];
    double d_noise[classes];
    int32_t d_rows[classes][max_antennas][2];
};

//! The paper's Algorithm 2: CLLL on the lattice (6) of integer pairs (b, a), in which a
//! pair's squared length is in proportion to (1), g = |b|^2 + P |b H - a|^2.
//! H is whitened.
void algorithm_2(antennas size, const cd* H, double delta, candidates& pool);

//! The paper's Algorithm 3: the right singular vectors of H, rounded.
void algorithm_3(const noise_metric& M, candidates& pool);

//! Offers the rows of the best A, among those whose rows are no longer than `radius` (0:
//! all).
void offer_best(const noise_metric& M,
                double radius,
                search_budget& budget,
                candidates& pool);

} // namespace gr::intforce::core
