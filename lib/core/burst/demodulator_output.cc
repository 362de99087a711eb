// SPDX-License-Identifier: GPL-3.0-or-later
// Takes the phase and the delay that were followed out of a burst, and lays it out.
#include "demodulator.h"

#include "detection/rows.h"
#include "header_matrices.h"
#include <Eigen/LU>
#include <algorithm>
#include <cstring>

namespace gr::intforce::core::burst {

//! Undoes each column's phase and delay in one tile of each antenna.
void demodulator::turn(tile* tiles, const double* phases, const double* delays) const
{
    cf turns[tile::width], steps[tile::width];
    for (int j = 0; j < tile::width; j++) {
        turns[j] = phasor(-phases[j]);
        steps[j] = phasor(radians_per_sample * delays[j]);
    }
    for (int r = 0; r < d_n_rx; r++)
        symbol_kernels().turn(reinterpret_cast<float*>(turns),
                              reinterpret_cast<float*>(steps),
                              n_used / 2,
                              tiles[r].floats());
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
            for (int u = 0; u < n_used; u++)
                for (int j = 0; j < count; j++)
                    out.samples[r * each + u * known + p + j] =
                        training_sign(u) * tiles[r].subcarrier(u)[column + j];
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

    for (int k = 0; k < shape.retrainings; k++) {
        const int before = std::min((k + 1) * shape.fields.retrain, shape.symbols);
        for (int j = 0; j < tile::width; j++)
            around(d_marks[1 + before + k],
                   j,
                   shape.retraining_place(k) + j,
                   d_references[k + 1].delay);
        turn(&d_retrainings[k * n], phases, delays);
        copy(&d_retrainings[k * n],
             0,
             retraining_symbols,
             opening_symbols + k * retraining_symbols);
    }
}

//! Each becomes the mean of its neighbours, so that no estimator ever sees it.
void demodulator::replace_spoilt_trainings(const layout& shape, tracked_burst& out) const
{
    const int known = shape.known_symbols(), step = retraining_symbols;
    for (int k = 0; k < shape.retrainings; k++) {
        if (!d_references[k + 1].spoilt)
            continue;
        const int next = k + 1 < shape.retrainings ? step : -step;
        for (int r = 0; r < d_n_rx; r++)
            for (int u = 0; u < n_used; u++) {
                cf* const heard = &out.samples[r * (out.samples.size() / d_n_rx) +
                                               u * known + opening_symbols + k * step];
                for (int j = 0; j < step; j++)
                    heard[j] = (heard[j - step] + heard[j + next]) / 2.0f;
            }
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
                const int column = s % tile::width,
                          count = std::min(tile::width - column, end - s);
                const tile& from = d_payload[s / tile::width * n + r];
                cf* to = payload + n_data * row.first + s - row.first;
                for (int d = 0; d < n_data; d++, to += row.count) {
                    const cf* const values =
                        from.subcarrier(data_subcarriers[d]) + column;
                    if (count == tile::width)
                        std::memcpy(to, values, sizeof(from.at[0]));
                    else
                        for (int j = 0; j < count; j++)
                            move_sample(values[j], to[j]);
                }
                s += count;
            }
    }
}

// Each antenna counts inversely to its noise, as in the filter. So a link with nothing
// wrong but noise has the inverse of its SNR, and a dead antenna does not count.
double demodulator::pilot_error(const layout& shape, const noise_model& noise) const
{
    double error = 0, signal = 0;
    for (int r = 0; r < d_n_rx; r++) {
        const double weight = 1.0 / noise.mean_variance(r);
        for (int s = 0; s < shape.symbols; s++) {
            const tile& bins = d_payload[s / tile::width * d_n_rx + r];
            for (int i = 0; i < n_pilots; i++) {
                const cf expected = d_expected[(s * n_pilots + i) * d_n_rx + r];
                const cf heard = bins.subcarrier(pilot_subcarriers[i])[s % tile::width];
                error += weight * norm(heard - expected);
                signal += weight * norm(expected);
            }
        }
    }
    return std::fmin(error / signal, 1e10); // a spike can overflow the sums
}

} // namespace gr::intforce::core::burst
