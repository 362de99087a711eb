// SPDX-License-Identifier: GPL-3.0-or-later
#include "common_combination.h"

#include "correlation.h"
#include <Eigen/Core>

namespace gr::intforce::core {
namespace {

//! Adds the lower triangle of each loaded channel's M = mu diag(norm) mu^H to `sum`.
template <class Size>
void add_noise_matrices(const lane_designs& block, Size n, cd* sum)
{
    using planes = Eigen::Array<double, simd::tile_width, 1>;
    const simd::plane_map& map = block.map();
    for (size_t k = 0; k < block.count(); k += simd::tile_width) {
        const auto plane = [&](int index) { return planes::Map(&block.at(k)[index]); };
        const auto re = [&](int i, int j) { return plane(map.mu + 2 * map.below(i, j)); };
        const auto im = [&](int i, int j) {
            return plane(map.mu + 2 * map.below(i, j) + 1);
        };
        for (int i = 0; i < n; ++i)
            for (int j = 0; j <= i; ++j) {
                planes real = plane(map.norm + j), imaginary = planes::Zero();
                if (j < i) {
                    imaginary = real * im(i, j);
                    real *= re(i, j);
                }
                for (int t = 0; t < j; ++t) {
                    real +=
                        (re(i, t) * re(j, t) + im(i, t) * im(j, t)) * plane(map.norm + t);
                    imaginary +=
                        (im(i, t) * re(j, t) - re(i, t) * im(j, t)) * plane(map.norm + t);
                }
                const int used = std::min<size_t>(simd::tile_width, block.count() - k);
                sum[i * n + j] += cd(real.head(used).sum(), imaginary.head(used).sum());
            }
    }
}

//! The L with L L^H = gram, given its lower triangle. No pivot falls below `least`.
small_matrix cholesky(small_matrix L, double least)
{
    for (int i = 0; i < L.rows(); ++i) {
        for (int j = 0; j <= i; ++j) {
            cd sum = L(i, j);
            for (int k = 0; k < j; ++k)
                sum -= L(i, k) * std::conj(L(j, k));
            L(i, j) =
                j < i ? sum / L(j, j).real() : std::sqrt(std::max(sum.real(), least));
        }
        L.row(i).tail(L.rows() - 1 - i).setZero();
    }
    return L;
}

} // namespace

mean_channel::mean_channel(antennas given,
                           const simd::channel_source& source,
                           size_t count)
    : size(given.n_tx, given.n_tx)
{
    const int n = size.n_tx;
    cd sum[max_entries];
    lane_designs block(given, method::mmse);
    for (size_t first = 0; first < count; first += block.capacity()) {
        block.load(source, first, count);
        with_size(n, n, [&](auto n, auto) { add_noise_matrices(block, n, sum); });
    }
    // M = (I + H^H H)^-1, so H^H H = M^-1 - I. Singular channels at 120 dB can leave
    // nothing but rounding errors in either, which the least pivots keep from being
    // divided by.
    const small_matrix M = small_matrix::Map(sum, n, n) / double(count);
    const small_matrix W = lower_inverse(cholesky(M, 1e-14 * M.trace().real()));
    const small_matrix inverse = W.adjoint().lazyProduct(W);
    const small_matrix L =
        cholesky(inverse - small_matrix::Identity(n, n), 1e-14 * inverse.trace().real());
    for (int i = 0; i < n * n; ++i)
        H[i] = cf(std::conj(L(i % n, i / n)));
    std::fill_n(noise_rms, n, 1);
}

void mean_channel::choose(const design_options& options,
                          search_budget& budget,
                          cf* A) const
{
    choose_run(size, options, 1, stream(), A, budget);
}

} // namespace gr::intforce::core
