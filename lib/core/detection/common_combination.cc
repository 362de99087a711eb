// SPDX-License-Identifier: GPL-3.0-or-later
// The total noise of a row a over many channels is a (sum of their M) a^H, so the
// method's usual search on that sum finds the A that suits them on average.
#include "common_combination.h"

#include "lane_designs.h"
#include <Eigen/Core>

namespace gr::intforce::core {
namespace {

//! Adds the lower triangle of each loaded channel's M = mu diag(norm) mu^H to `sum`.
template <class Size>
void add_matrices_of(const lane_designs& block, Size n, cd* sum)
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

//! The lattice with a Gram matrix, given its lower triangle.
gram_schmidt<max_antennas> factor_gram(const cd* gram, int n)
{
    gram_schmidt<max_antennas> M(n);
    for (int i = 0; i < n; ++i) {
        const cd* row = gram + i * n;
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
    return M;
}

void add_noise_matrices(const lane_designs& block, int n, cd* sum)
{
    with_size(n, n, [&](auto n, auto) { add_matrices_of(block, n, sum); });
}

//! `sum` is that of the `count` channels' M.
void choose_for_sum(antennas size,
                    const simd::channel_source& source,
                    size_t count,
                    const cd* sum,
                    const design_options& options,
                    search_budget& budget,
                    cd* A)
{
    lane_designs block(size, options.method);
    block.load(source, count / 2, count / 2 + 1); // Algorithm 2 needs a channel
    if (count > 1)
        block.replace_metric(factor_gram(sum, size.n_tx));
    block.choose(options, budget);
    block.read_A(0, A, size.n_tx);
}

void choose_for_all(antennas size,
                    const simd::channel_source& source,
                    size_t count,
                    const design_options& options,
                    search_budget& budget,
                    cd* A)
{
    cd sum[max_entries];
    {
        lane_designs block(size, options.method);
        for (size_t first = 0; first < count && count > 1; first += block.capacity()) {
            block.load(source, first, count);
            add_noise_matrices(block, size.n_tx, sum);
        }
    }
    choose_for_sum(size, source, count, sum, options, budget, A);
}

} // namespace

void choose_common(antennas size,
                   const channel* links,
                   size_t count,
                   const design_options& options,
                   search_budget& budget,
                   cd* A)
{
    choose_for_all(size, source_of(links), count, options, budget, A);
}

void choose_common(antennas size,
                   channel_stream channels,
                   size_t count,
                   const design_options& options,
                   search_budget& budget,
                   cd* A)
{
    choose_for_all(size, source_of(size, channels), count, options, budget, A);
}

void choose_common(lane_designs& block,
                   const design_options& options,
                   search_budget& budget)
{
    const antennas size = block.size();
    cd sum[max_entries], A[max_entries];
    add_noise_matrices(block, size.n_tx, sum);
    choose_for_sum(size, block.source(), block.count(), sum, options, budget, A);
    block.share_A(A);
}

} // namespace gr::intforce::core
