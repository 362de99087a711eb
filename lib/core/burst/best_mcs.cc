// SPDX-License-Identifier: GPL-3.0-or-later
#include "best_mcs.h"

#include "coding/code_table.h"
#include "waveform.h"

namespace gr::intforce::core::burst {
namespace {

using per_subcarrier = Eigen::Array<float, n_used, 1>;

//! The information() at which each mcs from 2 on loses as much as its speed gains.
constexpr float needed[highest_mcs - 1] = {
    2.4, 5.1, 6.45, 9.55, 10.3, 10.9, 14.05, 14.9
};

//! H^H H over the noise, by its diagonal and its determinant.
struct gains {
    per_subcarrier first, second, determinant;
};

gains gains_of(const report& r)
{
    const size_t n_rx = r.noise.size();
    gains G{ per_subcarrier::Zero(), per_subcarrier::Zero(), {} };
    auto shared = spectrum::zeros();
    for (size_t i = 0; i < n_rx; i++) {
        const float scale = r.noise[i] > 0 ? 1 / std::sqrt(r.noise[i]) : 0;
        const auto column = [&](int t) {
            return spectrum::of([&](int u) { return r.H[(u * n_rx + i) * n_tx + t]; }) *
                   scale;
        };
        const spectrum a = column(0), b = column(1);
        G.first += a.abs2();
        G.second += b.abs2();
        shared = shared + a.times_conj(b);
    }
    G.determinant = (G.first * G.second - shared.abs2()).max(0);
    return G;
}

//! With the error that the payload's pilots show beyond their noise, as if it had been
//! sent: G (I + error G)^-1.
gains with_distortion(const gains& G, const report& r)
{
    constexpr float by_noise = 2; // with the error of H itself
    float signal = 0;
    for (const int u : pilot_subcarriers)
        signal += (G.first[u] + G.second[u]) / (n_pilots * r.noise.size());
    const float error = std::fmax(0, r.evm - by_noise / signal);
    const per_subcarrier added = error * G.determinant,
                         divisor = 1 + error * (G.first + G.second + added);
    return { (G.first + added) / divisor,
             (G.second + added) / divisor,
             G.determinant / divisor };
}

/*!
 * About how many bits a vector of QAM points carries, on average over the subcarriers.
 * The limit is the least of the channel's capacity, one stream's capacity with all the
 * other's bits, and all the bits; the sum rounds the corners between them.
 */
float information(const gains& G, float order)
{
    const per_subcarrier left =
        (1 + G.first + G.second + G.determinant).inverse() +
        ((1 + G.first).inverse() + (1 + G.second).inverse()) / order +
        1 / (order * order);
    return -left.log().mean() / std::log(2.0f);
}

} // namespace

int best_mcs(const report& r)
{
    if (r.H.empty())
        return 1;
    const gains G = with_distortion(gains_of(r), r);
    int mcs = highest_mcs;
    while (mcs > 1 && !(information(G, mcs_order(mcs)) >= needed[mcs - 2]))
        mcs--;
    return mcs;
}

} // namespace gr::intforce::core::burst
