// SPDX-License-Identifier: GPL-3.0-or-later
#include "plain_link.h"

#include "detection/correlation.h"

namespace gr::intforce::core {
namespace {

/*!
 * Whitens, and projects onto the channel's columns, which loses nothing: `mix` (n_tx by
 * n_rx) takes y to R x plus white noise of unit power.
 */
void project(antennas size,
             const cf* H,
             const float* noise_rms,
             const cf* correlation,
             cd* mix,
             cf* R)
{
    const auto [n, n_rx] = size;
    if (!are_finite(H, n_rx * n) || !Eigen::ArrayXf::Map(noise_rms, n_rx).allFinite()) {
        std::fill_n(mix, n * n_rx, 0);
        std::fill_n(R, n * n, NAN); // so that the filter counts it
        return;
    }
    small_matrix W = small_matrix::Identity(n_rx, n_rx);
    if (correlation) {
        std::copy_n(correlation, n_rx * n_rx, W.data());
        W = lower_inverse(correlation_factor(W));
    }
    for (int r = 0; r < n_rx; ++r) { // with the limits of whitening_kernels
        double rms = std::abs(noise_rms[r]);
        for (int t = 0; t < n; ++t)
            rms = std::max(rms, 1e-6 * peak(H[r * n + t]));
        W.col(r) *= rms > 0 ? 1 / rms : 0;
    }
    cd columns[max_entries];
    for (int t = 0; t < n; ++t)
        for (int r = 0; r < n_rx; ++r)
            for (int j = 0; j <= r; ++j)
                columns[t * n_rx + r] += W(r, j) * cd(H[j * n + t]);
    gram_schmidt<max_antennas> basis(n);
    basis.orthogonalize(columns, n_rx);
    for (int i = 0; i < n; ++i) {
        const double length = std::sqrt(basis.norm[i]);
        for (int t = 0; t < n; ++t)
            R[i * n + t] = cf(t < i ? 0 : t == i ? length : length * basis.mu[t][i]);
        for (int j = 0; j < n_rx; ++j) {
            cd sum = 0;
            for (int r = j; r < n_rx; ++r)
                sum += std::conj(columns[i * n_rx + r]) * W(r, j);
            mix[i * n_rx + j] = length > 1e-100 ? sum / length : 0;
        }
    }
}

//! H times each use's rows of the generator. `turned` is i times the generator.
template <class Antennas, class Size>
void precode(
    const cf* H, Antennas n, Size m, const cf* generator, const cf* turned, cf* plain)
{
    using row = Eigen::Array<float, 2 * capacity_of<Size>, 1>;
    for (int first = 0; first < m; first += n)
        for (int r = 0; r < n; ++r, plain += m) {
            row sum = row::Zero();
            for (int t = 0; t < n; ++t)
                sum +=
                    H[r * n + t].real() * row::Map(floats(generator + (first + t) * m)) +
                    H[r * n + t].imag() * row::Map(floats(turned + (first + t) * m));
            std::copy_n(sum.data(), 2 * m, floats(plain));
        }
}

} // namespace

void plain_link::assign(antennas size,
                        const precoder& precoding,
                        channel_stream channels,
                        const cf* correlation)
{
    const int m = size.n_tx * precoding.uses;
    d_given = size;
    d_precoder = &precoding;
    d_mixes = correlation || (precoding.uses > 1 && size.n_rx > size.n_tx);
    d_plain = is_direct() ? size : antennas(m, m);
    d_channels = channels;
    d_correlation = correlation;
}

channel_stream plain_link::channels(size_t first, size_t count)
{
    const antennas size = d_given;
    const int n = size.n_tx, m = d_plain.n_tx;
    const channel_stream channels{ d_channels.H + first * size.n_rx * n,
                                   d_channels.noise_rms + first * size.n_rx };
    if (is_direct())
        return channels;

    const precoder& precoding = *d_precoder;
    d_H.resize(count * m * m);
    d_noise.assign(count * m, 1);
    d_mix.resize(d_mixes ? count * n * size.n_rx : 0);
    cf projected[max_entries], generator[max_entries], turned[max_entries];
    for (size_t i = 0; i < precoding.generator.size(); ++i)
        turned[i] = cf(0, 1) * (generator[i] = cf(precoding.generator[i]));
    for (size_t k = 0; k < count; ++k) {
        const cf* H = channels.H + k * size.n_rx * n;
        const float* const noise_rms = channels.noise_rms + k * size.n_rx;
        if (d_mixes) {
            const cf* const C = d_correlation
                                    ? d_correlation + (first + k) * size.n_rx * size.n_rx
                                    : nullptr;
            project(size, H, noise_rms, C, &d_mix[k * n * size.n_rx], projected);
            H = projected;
        } else {
            for (int use = 0; use < m; use += n)
                for (int r = 0; r < n; ++r)
                    d_noise[k * m + use + r] = noise_rms[r];
        }
        cf* const plain = &d_H[k * m * m];
        if (precoding.is_plain()) {
            std::copy_n(H, n * n, plain);
            continue;
        }
        if (n == 2 && m == 4) // the Golden code's sizes, for which the loops unroll
            precode(H,
                    std::integral_constant<int, 2>(),
                    std::integral_constant<int, 4>(),
                    generator,
                    turned,
                    plain);
        else
            precode(H, n, m, generator, turned, plain);
    }
    return { d_H.data(), d_noise.data() };
}

row_pointers<const cf>
plain_link::samples(size_t count, const cf* const* antennas, size_t length)
{
    const auto [n, n_rx] = d_given;
    const size_t total = count * length;
    row_pointers<const cf> rows = advance(antennas, n_rx, 0);
    if (d_mixes) {
        d_mixed.resize(n * total);
        const auto mixed = rows_of(d_mixed.data(), n, total);
        for (size_t k = 0; k < count; ++k)
            multiply(&d_mix[k * n * n_rx],
                     n,
                     n_rx,
                     advance(antennas, n_rx, k * length).data(),
                     length,
                     advance(mixed.data(), n, k * length).data());
        std::copy(mixed.begin(), mixed.end(), rows.begin());
    }
    if (d_precoder->uses == 1)
        return rows;
    const size_t uses = d_precoder->uses, vectors = total / uses;
    d_stacked.resize(n * total);
    cf* to = d_stacked.data();
    for (size_t use = 0; use < uses; ++use)
        for (int r = 0; r < n; ++r) {
            const cf* const from = rows[r] + use;
            for (size_t t = 0; t < vectors; ++t)
                move_sample(from[t * uses], *to++);
        }
    return rows_of<const cf>(d_stacked.data(), n * uses, vectors);
}

} // namespace gr::intforce::core
