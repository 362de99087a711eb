// SPDX-License-Identifier: GPL-3.0-or-later
#include "common_combination.h"

#include "candidates.h"
#include "design_block.h"
#include "lattice/strong_reduction.h"

#include <cstring>

namespace gr::intforce::core {
namespace {

//! Room for an A that, unlike an array of cd, costs nothing to make.
struct combination {
    operator cd*() { return reinterpret_cast<cd*>(parts); }
    double parts[2 * max_entries];
};

//! The lattice of a Gram matrix's rows from `first` on, given its lower triangle.
void factor_gram(const cd* gram, int n, int first, noise_metric& M)
{
    for (int i = 0; i < M.size(); ++i) {
        const cd* row = gram + (first + i) * n + first;
        double left = row[i].real();
        for (int j = 0; j < i; ++j) {
            cd sum = row[j];
            for (int k = 0; k < j; ++k)
                sum -= M.mu[i][k] * std::conj(M.mu[j][k]) * M.norm[k];
            M.mu[i][j] = sum / M.norm[j];
            left -= abs2(M.mu[i][j]) * M.norm[j];
        }
        // Singular channels at 120 dB can leave nothing but rounding errors.
        M.norm[i] = std::max(left, 1e-14 * row[i].real() + 1e-100);
    }
}

//! The channels that a codeword crosses.
class codeword
{
public:
    codeword(antennas size,
             const simd::channel_source& source,
             size_t count,
             const design_options& options,
             search_budget& budget)
        : d_size(size),
          d_n(size.n_tx),
          d_source(source),
          d_count(count),
          d_options(options),
          d_budget(budget),
          d_block(size, options.method),
          d_cancels(d_block.row().slicer == slicer_kind::successive)
    {
    }

    //! The A for the sum of the channels' M, whose rows' lengths are their total noise.
    void choose_common(cd* A)
    {
        design_block one(d_size, d_options.method);
        one.load(d_source, d_count / 2, d_count / 2 + 1); // Algorithm 2 needs a channel
        if (d_count > 1)
            one.replace_metric(total_metric());
        one.choose(d_options, d_budget);
        one.read_A(0, A, d_n);
    }

    //! Returns false if MMSE promises fewer errors.
    bool choose(const qam& constellation, cd* A)
    {
        choose_common(A);
        double forced = confusion(constellation, A);
        if (d_cancels && d_count > 1) {
            combination trial;
            std::copy_n(A, d_n * d_n, static_cast<cd*>(trial));
            for (int first = 1; first < d_n - 1; ++first) {
                if (!reduce_after(first, trial))
                    continue;
                if (const double errors = confusion(constellation, trial);
                    errors < forced) {
                    forced = errors;
                    std::copy_n(static_cast<cd*>(trial), d_n * d_n, A);
                }
            }
        }
        return forced <= confusion(constellation, nullptr);
    }

    //! Takes the offer whose worst row has the least total noise; false if none is valid.
    bool take_best_offer(const cf* offered, cd* A)
    {
        const int entries = d_n * d_n;
        const noise_metric M = total_metric();
        const cf* best = nullptr;
        double least = INFINITY;
        for (const cf* offer = offered; offer < offered + d_count * entries;
             offer += entries) {
            // Only cancellation, which takes a pass over the channels, repays a long
            // look.
            bool tried = false;
            for (const cf* earlier = offer; earlier > offered && !tried;) {
                earlier -= entries;
                tried = std::memcmp(offer, earlier, entries * sizeof(cf)) == 0;
                if (!d_cancels)
                    break;
            }
            std::copy_n(offer, entries, A);
            if (tried || !is_valid_combination(A, d_n))
                continue;
            double noise[max_antennas] = {};
            if (d_cancels)
                for_each_block(A, [&] {
                    for (size_t k = 0; k < d_block.count(); ++k)
                        for (int i = 0; i < d_n; ++i)
                            noise[i] += d_block.at(k)[d_block.map().noise + i];
                });
            else
                for (int i = 0; i < d_n; ++i)
                    noise[i] = M.length(A + i * d_n);
            if (const double worst = *std::max_element(noise, noise + d_n);
                worst < least) {
                least = worst;
                best = offer;
            }
        }
        if (best)
            std::copy_n(best, entries, A);
        return best;
    }

private:
    //! Calls `use()` with each block loaded, and with the noise of A unless that is null.
    template <class Use>
    void for_each_block(const cd* A, Use use)
    {
        const simd::factoring& kernels = simd::active<simd::factoring>();
        for (size_t first = 0; first < d_count; first += d_block.capacity()) {
            if (d_block.count() != d_count) // one block stays loaded
                d_block.load(d_source, first, d_count);
            if (A) {
                d_block.share_A(A);
                (d_cancels ? kernels.cancel : kernels.filter)(d_block.lanes());
            }
            use();
        }
    }

    //! Of A's rows from `first` on, after cancelling those before; of the unit rows if
    //! null.
    noise_metric total_metric(const cd* A = nullptr, int first = 0)
    {
        combination gram;
        std::fill_n(gram.parts, 2 * d_n * d_n, 0.0);
        const simd::plane_map& map = d_block.map();
        for_each_block(A, [&] {
            d_sums.gram(d_block.lanes(),
                        A ? map.coupling : map.mu,
                        A ? map.noise : map.norm,
                        first,
                        gram.parts);
        });
        noise_metric M(d_n - first);
        factor_gram(gram, d_n, first, M);
        return M;
    }

    /*!
     * Each channel cancels with weights of its own, so it leaves less of the later rows'
     * noise than the sum of M says, and other rows may be better. Reduces the rows from
     * `first` on for what is really left, and returns whether they changed.
     */
    bool reduce_after(int first, cd* A)
    {
        lattice<max_antennas> basis(total_metric(A, first));
        d_budget.begin_search();
        reduce_hkz(basis, d_budget);
        combination rows;
        cd* const later = A + first * d_n;
        for (int i = 0; i < basis.size(); ++i)
            for (int t = 0; t < d_n; ++t) {
                cd sum = 0;
                for (int j = 0; j < basis.size(); ++j)
                    sum += basis.U[i][j] * later[j * d_n + t];
                if (!(peak(sum) < 0x1p24))
                    return false;
                rows[i * d_n + t] = sum;
            }
        const int entries = basis.size() * d_n;
        const bool changed = !std::equal(later, later + entries, static_cast<cd*>(rows));
        std::copy_n(static_cast<cd*>(rows), entries, later);
        return changed;
    }

    /*!
     * Of A's worst row, or of MMSE's if A is null. Its sum along a codeword governs a
     * convolutional code's error rate.
     */
    double confusion(const qam& constellation, const cd* A)
    {
        const double neighbours = A ? 2 : 2 - 2.0 / constellation.levels;
        double sums[max_antennas] = {};
        for_each_block(A, [&] {
            d_sums.confusion(d_block.lanes(), constellation.step, neighbours, !A, sums);
        });
        return *std::max_element(sums, sums + d_n);
    }

    const antennas d_size;
    const int d_n;
    const simd::channel_source d_source;
    const size_t d_count;
    const design_options& d_options;
    search_budget& d_budget;
    design_block d_block;
    const bool d_cancels;
    const simd::averaging& d_sums = simd::active<simd::averaging>();
};

} // namespace

void choose_common(antennas size,
                   const channel* links,
                   size_t count,
                   const design_options& options,
                   search_budget& budget,
                   cd* A)
{
    codeword(size, source_of(links), count, options, budget).choose_common(A);
}

bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         const channel* links,
                         size_t count,
                         const design_options& options,
                         search_budget& budget,
                         filter_design& result)
{
    return codeword(size, source_of(links), count, options, budget)
        .choose(constellation, result.A);
}

bool choose_for_codeword(antennas size,
                         const qam& constellation,
                         channel_stream channels,
                         size_t count,
                         const cf* offered,
                         const design_options& options,
                         search_budget& budget,
                         cf* A)
{
    codeword word(size, source_of(size, channels), count, options, budget);
    combination chosen;
    // Whoever offers an A wants to see it used, so MMSE gets no say then.
    const bool forced = (offered && word.take_best_offer(offered, chosen)) ||
                        word.choose(constellation, chosen);
    std::copy_n(static_cast<cd*>(chosen), size.n_tx * size.n_tx, A);
    return forced;
}

} // namespace gr::intforce::core
