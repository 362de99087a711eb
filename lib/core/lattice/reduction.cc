// SPDX-License-Identifier: GPL-3.0-or-later
#include "reduction.h"
#include "strong_reduction.h"

#include <stdexcept>
#include <string>
#include <vector>

namespace gr::intforce::core {
namespace {

[[noreturn]] void refuse(size_t index, const char* why)
{
    throw std::invalid_argument("basis " + std::to_string(index) + " of G " + why);
}

constexpr const char* dependent =
    "has rows that are linearly dependent, or too nearly so for double precision";

//! Reduces one basis after another in the same workspace.
template <int Capacity, bool Fixed>
class reducer
{
public:
    reducer(int n, int m) : d_basis(n), d_m(m), d_rows(size_t(n) * m) {}

    void run(const reduction_job& job, size_t index, search_budget& budget)
    {
        const cd* const G = job.G + index * n() * m();
        cd* const reduced = job.reduced + index * n() * m();
        choose_scale(index, G);
        d_basis.restart();
        double spread = load(index, G);
        // Rounding errors in mu grow with the spread of lengths and with each exchange.
        // Where they could matter, start again from U G until a pass finds nothing left
        // to exchange.
        for (int pass = 0;; ++pass) {
            const int exchanges = d_basis.lll(job.delta);
            budget.pass_time(uint64_t(exchanges + n()) * n());
            apply(index, G, reduced);
            if ((spread < 1e8 && exchanges < 200) || (pass > 0 && exchanges == 0))
                break;
            if (pass == max_passes)
                refuse(index, dependent);
            spread = load(index, reduced);
        }
        if constexpr (!Fixed) {
            if (job.method != reduction::clll) {
                load(index, reduced);
                budget.begin_search();
                (job.method == reduction::hkz ? reduce_hkz<basis>
                                              : reduce_minkowski<basis>)(d_basis, budget);
                apply(index, G, reduced);
            }
        }
        for (int i = 0; i < n(); ++i)
            std::copy_n(d_basis.U[i], n(), job.U + (index * n() + i) * n());
    }

private:
    using basis = lattice<Capacity, Fixed>;
    static constexpr int max_passes = 32;

    int n() const { return d_basis.size(); }
    int m() const { return Fixed ? Capacity : d_m; }

    //! Picks a power of two that keeps squares from overflowing or vanishing.
    void choose_scale(size_t index, const cd* G)
    {
        double energy = squared_length(G, n() * m());
        d_scale = 1;
        if (energy > 1e-20 && energy < 1e20)
            return;
        double largest = 0;
        for (int i = 0; i < n() * m(); ++i) {
            if (!is_finite(G[i]))
                refuse(index, "holds NaN or infinity");
            largest = std::max(largest, peak(G[i]));
        }
        if (largest < 1e-300)
            refuse(index, dependent);
        d_scale = std::ldexp(1.0, -std::ilogb(largest));
    }

    //! Orthogonalizes `rows`; returns the longest squared row over the shortest squared
    //! g.
    double load(size_t index, const cd* rows)
    {
        for (int i = 0; i < n() * m(); ++i)
            d_rows[i] = rows[i] * d_scale;
        d_basis.orthogonalize(d_rows.data(), m());
        double longest = 0, shortest = d_basis.norm[0];
        for (int i = 0; i < n(); ++i) {
            const double length = d_basis.row_length(i);
            if (!(d_basis.norm[i] > 1e-29 * length + 1e-280))
                refuse(index, dependent);
            longest = std::max(longest, length);
            shortest = std::min(shortest, d_basis.norm[i]);
        }
        return longest / shortest;
    }

    void apply(size_t index, const cd* G, cd* __restrict reduced) const
    {
        for (int i = 0; i < n(); ++i) {
            // Past 2^51, nearest() no longer gives exact integers.
            if (!(squared_length(d_basis.U[i], n()) < 0x1p102))
                refuse(index, dependent);
            cd* row = reduced + i * m();
            std::fill_n(row, m(), 0.0);
            for (int k = 0; k < n(); ++k)
                for (int j = 0; j < m(); ++j)
                    row[j] += d_basis.U[i][k] * G[k * m() + j];
        }
    }

    basis d_basis;
    int d_m;
    std::vector<cd> d_rows;
    double d_scale = 1;
};

template <int Capacity, bool Fixed>
void reduce_each(reduction_job job, size_t begin, size_t end, search_budget& budget)
{
    reducer<Capacity, Fixed> worker(job.n, job.m);
    for (size_t i = begin; i < end; ++i)
        worker.run(job, i, budget);
}

} // namespace

void check_delta(double delta)
{
    if (!(delta > 0.5 && delta <= 1))
        throw std::invalid_argument("delta=" + std::to_string(delta) +
                                    " must lie in (0.5, 1]");
}

void reduce_bases(const reduction_job& job,
                  size_t begin,
                  size_t end,
                  search_budget& budget)
{
    check_delta(job.delta);
    const int n = job.n, m = job.m;
    if (n < 1 || n > max_dimension || m < n)
        throw std::invalid_argument(
            "a basis needs 1 to 32 rows, and as many columns or more");
    const int special = job.method == reduction::clll && n == m ? n : 0;
    const auto reduce = special == 2   ? reduce_each<2, true>
                        : special == 4 ? reduce_each<4, true>
                        : special == 8 ? reduce_each<8, true>
                                       : reduce_each<max_dimension, false>;
    reduce(job, begin, end, budget);
}

} // namespace gr::intforce::core
