// SPDX-License-Identifier: GPL-3.0-or-later
// The known symbols of a burst, and the arrays that both ends keep its symbols in.
#pragma once

#include "detection/estimation.h"
#include "grid.h"
#include "kernels_simd.h"
#include "split.h"
#include <Eigen/Core>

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

//! Projects a row of training symbols onto what no channel can produce.
inline const Eigen::Matrix<cf, training_symbols, training_symbols>& outside_training()
{
    using square = Eigen::Matrix<cf, training_symbols, training_symbols>;
    static const square projector =
        square::Identity() - training().adjoint() * training() / training_symbols;
    return projector;
}

//! What each antenna sends in each symbol of a retraining.
inline cf retraining(int antenna, int symbol)
{
    return symbol == 0 ? cf(1) : cf(0, antenna ? -1 : 1);
}

//! The least-squares row of H from what one antenna heard of a retraining.
inline void fit_retraining(const cf* heard, float sign, cf* row)
{
    for (int antenna = 0; antenna < n_tx; antenna++)
        row[antenna] = (heard[0] + heard[1] * conj(retraining(antenna, 1))) * (sign / 2);
}

/*!
 * Once read, the header is as good as a retraining, and the receiver turns it into one.
 * So this many known symbols open each burst.
 */
constexpr int opening_symbols = training_symbols + header_symbols;

//! What an antenna sends in known symbol p of a burst, before the subcarrier's sign.
inline cf known_symbol(int antenna, int p)
{
    return p < training_symbols ? training()(antenna, p)
                                : retraining(antenna, p % retraining_symbols);
}

//! Each antenna's samples, or values, from some place on.
using antenna_samples = std::array<const cf*, max_antennas>;

//! 64 samples, or their 64 bins.
using block = Eigen::Array<cf, fft_size, 1>;

//! The samples or the bins of several symbols, as the transforms take them.
struct alignas(64) tile {
    static constexpr int width = simd::tile_symbols;

    float* floats() { return reinterpret_cast<float*>(at); }
    cf* subcarrier(int u) { return at[bin(frequency(u))]; }
    const cf* subcarrier(int u) const { return at[bin(frequency(u))]; }

    cf at[fft_size][width];
};

inline const auto& sample_kernels() { return simd::active<simd::sample_kernels>(); }
inline const auto& symbol_kernels() { return simd::active<simd::symbol_kernels>(); }

inline cf phasor(double angle)
{
    constexpr double whole = 0x1.8p52;
    const double turns = angle * (0.5 / pi);
    return std::polar(1.0f, float(2 * pi * (turns - ((turns + whole) - whole))));
}

//! A value on each used subcarrier.
using spectrum = split<n_used>;

//! The factors that undo a delay of so many samples.
inline spectrum undoing_delay(double delay)
{
    constexpr int half = n_used / 2;
    const auto above = split<half + 2>::powers(phasor(2 * pi * delay / fft_size));
    spectrum turns;
    turns.re << above.re.head<half>().reverse(), above.re.head<half>();
    turns.im << -above.im.head<half>().reverse(), above.im.head<half>();
    return turns;
}

} // namespace gr::intforce::core::burst
