// SPDX-License-Identifier: GPL-3.0-or-later
// The known symbols of a burst, and the transform that both ends use.
#pragma once

#include <gnuradio/intforce/core/burst_grid.h>
#include <gnuradio/intforce/core/estimation.h>
#include <Eigen/Core>
#include <unsupported/Eigen/FFT>

namespace gr::intforce::core::burst {

constexpr double pi = 3.14159265358979323846;

//! Chosen for a low peak, and so that a shift by 4, 8, 12 or 16 subcarriers does not
//! resemble it.
constexpr float training_sign(int u)
{
    return "+--+--+-+--++--++----+--+-+++++-+----+-++++---++++--"[u] == '+' ? 1.f : -1.f;
}

//! The first sync symbol repeats every 16 samples; the second changes its sign every 16.
constexpr bool is_sync_tone(int symbol, int u)
{
    return (frequency(u) & 3) == 2 * symbol;
}

//! Tracking pilot i. The second antenna's phase turns, so that no channel cancels all
//! four.
inline cf tracking_pilot(int symbol, int i, int antenna)
{
    constexpr cf quarter_turns[] = { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } };
    return training_sign((symbol + 13 * i) % n_used) *
           quarter_turns[antenna * (symbol + i) & 3];
}

//! What each antenna sends in each training symbol, before the subcarrier's sign.
using training_matrix = Eigen::Matrix<cf, n_tx, training_symbols, Eigen::RowMajor>;
inline const training_matrix& training()
{
    static const training_matrix matrix = [] {
        const channel_estimator estimator(antennas(n_tx, n_tx), training_symbols);
        training_matrix pilots;
        std::copy_n(estimator.pilot_matrix().begin(), pilots.size(), pilots.data());
        return pilots;
    }();
    return matrix;
}

//! 64 samples, or their 64 bins.
using block = Eigen::Array<cf, fft_size, 1>;

//! Transforms without scaling in either direction.
class fourier
{
public:
    fourier() { d_fft.SetFlag(Eigen::FFT<float>::Unscaled); }
    void forward(const block& in, block& out)
    {
        d_fft.fwd(out.data(), in.data(), fft_size);
    }
    void inverse(const block& in, block& out)
    {
        d_fft.inv(out.data(), in.data(), fft_size);
    }

private:
    Eigen::FFT<float> d_fft;
};

inline cf phasor(double angle) { return cf(std::polar(1.0, angle)); }

} // namespace gr::intforce::core::burst
