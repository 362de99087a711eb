// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation.h"

#include "correlation.h"
#include "rows.h"

#include <stdexcept>

namespace gr::intforce::core {
namespace {

template <class Streams, class Length>
void fit(Streams n,
         int n_rx,
         Length length,
         const cd* matrix,
         const cf* const* y,
         channel& result)
{
    const double share = 1.0 / length;
    const double spare = 1.0 / std::max<size_t>(length - n, 1);
    bool finite = true;
    for (int r = 0; r < n_rx; ++r) {
        // Doubles keep the difference of the two energies accurate up to the 120 dB that
        // counts.
        using parts = Eigen::Array2d;
        const auto heard = [&](size_t k) {
            return parts(y[r][k].real(), y[r][k].imag());
        };
        parts squares = parts::Zero();
        for (size_t k = 0; k < length; ++k)
            squares += heard(k).square();
        double energy = squares.sum();
        finite &= std::isfinite(energy);
        for (int t = 0; t < n; ++t) {
            const cd* pilots = matrix + t * length;
            parts direct = parts::Zero(), crossed = parts::Zero();
            for (size_t k = 0; k < length; ++k) {
                const auto pilot =
                    parts::Map(reinterpret_cast<const double*>(pilots + k));
                direct += heard(k) * pilot;
                crossed += heard(k).reverse() * pilot;
            }
            const cd sum(direct.sum(), crossed[0] - crossed[1]);
            result.H[r * n + t] = sum * share;
            energy -= abs2(sum) * share;
        }
        result.noise_rms[r] = std::sqrt(std::max(energy, 0.0) * spare);
    }
    if (!finite)
        result = channel();
}

} // namespace

channel_estimator::channel_estimator(antennas size, size_t pilots)
    : d_size(size), d_length(pilots)
{
    if (pilots <= size_t(size.n_tx))
        throw std::invalid_argument("there must be more pilots than transmit antennas");
    for (int t = 0; t < size.n_tx; ++t)
        for (uint64_t k = 0; k < pilots; ++k)
            d_pilots.push_back(
                std::polar(1.0, M_PI * (k * (k + 2 * t) % (2 * pilots)) / pilots));
}

channel_estimator::channel_estimator(antennas size, std::vector<cd> pilot_matrix)
    : d_size(size),
      d_length(pilot_matrix.size() / size.n_tx),
      d_pilots(std::move(pilot_matrix))
{
}

void channel_estimator::estimate(const cf* const* y, channel& result) const
{
    // A burst has thousands of fits to a few pilots, for which loops of a known length
    // pay.
    const auto fixed = [&](auto length) {
        fit(std::integral_constant<int, 2>(),
            d_size.n_rx,
            length,
            d_pilots.data(),
            y,
            result);
    };
    if (d_size.n_tx == 2 && d_length == 4)
        fixed(std::integral_constant<size_t, 4>());
    else if (d_size.n_tx == 2 && d_length == 6)
        fixed(std::integral_constant<size_t, 6>());
    else
        fit(d_size.n_tx, d_size.n_rx, d_length, d_pilots.data(), y, result);
}

void channel_estimator::noise_covariance(const cf* const* y, const cd* H, cd* R) const
{
    const auto [n, n_rx] = d_size;
    for (int i = 0; i < n_rx; ++i)
        for (int j = 0; j <= i; ++j) {
            cd sum = 0;
            for (size_t k = 0; k < d_length; ++k)
                sum += cd(y[i][k]) * std::conj(cd(y[j][k]));
            for (int t = 0; t < n; ++t)
                sum -= double(d_length) * H[i * n + t] * std::conj(H[j * n + t]);
            R[i * n_rx + j] = sum / double(d_length - n);
            R[j * n_rx + i] = std::conj(R[i * n_rx + j]);
        }
}

void estimate_stream(const channel_estimator& estimator,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     cf* const* out,
                     cf* H,
                     float* noise_rms)
{
    const auto [n_tx, n_rx] = estimator.size();
    channel link;
    for (size_t k = 0; k < count; ++k) {
        const auto interval = advance(in, n_rx, k * (estimator.pilots() + payload));
        estimator.estimate(interval.data(), link);
        H = std::copy_n(link.H, n_rx * n_tx, H);
        noise_rms = std::copy_n(link.noise_rms, n_rx, noise_rms);
        for (int r = 0; r < n_rx; ++r)
            std::copy_n(interval[r] + estimator.pilots(), payload, out[r] + k * payload);
    }
}

void estimate_correlation(const channel_estimator& estimator,
                          size_t payload,
                          size_t count,
                          const cf* const* in,
                          cf* correlation)
{
    const int n_rx = estimator.size().n_rx;
    channel link;
    small_matrix R(n_rx, n_rx);
    for (size_t k = 0; k < count; ++k) {
        const auto pilots = advance(in, n_rx, k * (estimator.pilots() + payload));
        estimator.estimate(pilots.data(), link);
        estimator.noise_covariance(pilots.data(), link.H, R.data());
        correlation = std::copy_n(correlation_of(R).data(), n_rx * n_rx, correlation);
    }
}

} // namespace gr::intforce::core
