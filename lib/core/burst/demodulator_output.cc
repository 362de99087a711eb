// SPDX-License-Identifier: GPL-3.0-or-later
// Takes the phase and the delay that were followed out of a burst, and lays it out.
#include "demodulator.h"

#include "detection/rows.h"
#include "header_coder.h"
#include <Eigen/LU>
#include <algorithm>
#include <numeric>

namespace gr::intforce::core::burst {
namespace {

//! Copies the data subcarriers of up to `most` columns, and returns how many it took.
template <int Count>
int copy_columns(const tile& from, int first, int most, cf* to, int spacing)
{
    if constexpr (Count > 1)
        if (most < Count)
            return copy_columns<Count / 2>(from, first, most, to, spacing);
#pragma GCC unroll 48
    for (int d = 0; d < n_data; d++)
        copy_samples(
            from.subcarrier(data_subcarriers[d]) + first, Count, to + d * spacing);
    return Count;
}

} // namespace

//! Undoes each column's phase and delay in one tile of each antenna.
void demodulator::turn(tile* tiles, const double* phases, const double* delays) const
{
    cf turns[tile::width], steps[tile::width];
    for (int j = 0; j < tile::width; j++) {
        turns[j] = phasor(-phases[j]);
        steps[j] = phasor(radians_per_sample * delays[j]);
    }
    symbol_kernels().turn(
        floats(turns), floats(steps), n_used / 2, tiles->floats(), d_n_rx);
}

void demodulator::write_known(const opening& head,
                              const std::vector<cf>& points,
                              const layout& shape,
                              tracked_burst& out)
{
    const int n = d_n_rx, known = shape.known_symbols();
    const size_t each = out.samples.size() / n;
    const auto copy = [&](const tile* tiles, int column, int count, int p) {
        for (int r = 0; r < n; r++)
            for (int u = 0; u < n_used; u++) {
                const float sign = training_sign(u);
                const cf* const from = tiles[r].subcarrier(u) + column;
                cf* const to = &out.samples[r * each + u * known + p];
                for (int j = 0; j < count; j += 2)
                    Eigen::Array4f::Map(floats(to + j)) =
                        sign * Eigen::Array4f::Map(floats(from + j));
            }
    };
    double phases[tile::width], delays[tile::width];
    const auto around = [&](const phase_mark& mark, int column, int place, double late) {
        phases[column] = mark.phase + out.carrier * (age(place) - mark.age);
        delays[column] = out.clock * age(place) - late;
    };

    for (int m = 0; m < tile::width; m++)
        around(m < first_header_symbol ? phase_mark{} : d_marks[0], m, m, 0);
    d_preamble = head.preamble;
    turn(d_preamble.data(), phases, delays);
    copy(d_preamble.data(), sync_symbols, training_symbols, 0);

    // The header's points are orthogonal, so a rotation makes a retraining of them.
    Eigen::Matrix2cf wanted;
    wanted << retraining(0, 0), retraining(0, 1), retraining(1, 0), retraining(1, 1);
    for_each_header_matrix(points, [&](int u, const Eigen::Matrix2cf& X) {
        const Eigen::Matrix2cf rotation = X.inverse() * wanted;
        for (int r = 0; r < n; r++) {
            const cf* const heard = d_preamble[r].subcarrier(u) + first_header_symbol;
            for (int j = 0; j < header_symbols; j++)
                out.samples[r * each + u * known + training_symbols + j] =
                    heard[0] * rotation(0, j) + heard[1] * rotation(1, j);
        }
    });

    // Several retrainings share a tile.
    for (int k = 0, end = 0; k < shape.retrainings; k = end) {
        const int index = d_references[k + 1].column / tile::width;
        for (; end < shape.retrainings &&
               d_references[end + 1].column / tile::width == index;
             end++) {
            const int before = std::min((end + 1) * shape.fields.retrain, shape.symbols);
            for (int j = 0; j < retraining_symbols; j++)
                around(d_marks[1 + before + end],
                       (end - k) * retraining_symbols + j,
                       shape.retraining_place(end) + j,
                       d_references[end + 1].delay);
        }
        turn(&d_retrainings[index * n], phases, delays);
        copy(&d_retrainings[index * n],
             0,
             (end - k) * retraining_symbols,
             opening_symbols + k * retraining_symbols);
    }
}

void demodulator::write_payload(const layout& shape, tracked_burst& out)
{
    const int n = d_n_rx;
    for (int first = 0; first < shape.symbols; first += tile::width) {
        double phases[tile::width], delays[tile::width];
        for (int j = 0; j < tile::width; j++) {
            const int s = std::min(first + j, shape.symbols - 1);
            const phase_mark& mark =
                d_marks[1 + s + (shape.retrainings ? s / shape.fields.retrain : 0)];
            phases[j] = mark.phase;
            delays[j] = out.clock * mark.age - d_late[s];
        }
        turn(&d_payload[first / tile::width * n], phases, delays);
    }
    for (int r = 0; r < n; r++) {
        cf* const payload =
            &out.samples[r * (out.samples.size() / n) + n_used * shape.known_symbols()];
        for (const layout::row& row : shape.rows)
            for (int s = row.first, end = row.first + row.count; s < end;) {
                const int column = s % tile::width;
                s += copy_columns<tile::width>(d_payload[s / tile::width * n + r],
                                               column,
                                               std::min(tile::width - column, end - s),
                                               payload + n_data * row.first + s -
                                                   row.first,
                                               row.count);
            }
    }
}

// Each antenna counts inversely to its noise, as in the filter. So a link with nothing
// wrong but noise has the inverse of its SNR, and a dead antenna does not count.
[[gnu::flatten]] void demodulator::judge_pilots(const layout& shape,
                                                const noise_model& noise,
                                                tracked_burst& out) const
{
    float weights[max_antennas];
    for (int r = 0; r < d_n_rx; r++)
        weights[r] = 1 / noise.mean_variance(r);
    constexpr int span = tracked_burst::clean_span;
    // Another burst would raise the errors far above the noise, or else near the signal.
    constexpr float over_noise = 4, of_signal = 0.8f;
    float errors[span], signals[span]; // of the latest symbols
    double error = 0, signal = 0;
    out.clean = shape.symbols >= span;
    for (int s = 0; s < shape.symbols; s++) {
        pilot_values::reals own_error = pilot_values::reals::Zero(),
                            own_signal = own_error;
        for (int r = 0; r < d_n_rx; r++) {
            const pilot_values& expected = d_expected[s * d_n_rx + r];
            own_error += weights[r] * (pilots_heard(s, r) - expected).abs2();
            own_signal += weights[r] * expected.abs2();
        }
        error += errors[s % span] = own_error.sum();
        signal += signals[s % span] = own_signal.sum();
        if (s + 1 >= span)
            out.clean &=
                std::accumulate(errors, errors + span, 0.0f) <
                std::min(over_noise * span * n_pilots * d_n_rx,
                         of_signal * std::accumulate(signals, signals + span, 0.0f));
    }
    out.evm = std::fmin(error / signal, 1e10); // a spike can overflow the sums
}

} // namespace gr::intforce::core::burst
