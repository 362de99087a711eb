// SPDX-License-Identifier: GPL-3.0-or-later
#include "best_mcs.h"

#include "coding/code_table.h"
#include "waveform.h"

namespace gr::intforce::core::burst {
namespace {

using per_subcarrier = Eigen::Array<float, n_used, 1>;

//! The information() at which each mcs from 2 on loses as much as its speed gains.
constexpr float needed[highest_mcs - 1] = {
    2.4, 5.0, 6.3, 9.55, 10.15, 10.7, 13.8, 14.65
};

//! H^H H over the noise, by its diagonal, its determinant and its other entry.
struct gains {
    per_subcarrier first, second, determinant;
    spectrum shared;
};

gains gains_of(const report& r)
{
    const size_t n_rx = r.n_rx;
    gains G{ per_subcarrier::Zero(), per_subcarrier::Zero(), {}, spectrum::zeros() };
    for (size_t i = 0; i < n_rx; i++) {
        const float scale = r.noise[i] > 0 ? 1 / std::sqrt(r.noise[i]) : 0;
        const auto column = [&](int t) {
            return spectrum::of([&](int u) { return r.H[(u * n_rx + i) * n_tx + t]; }) *
                   scale;
        };
        const spectrum a = column(0), b = column(1);
        G.first += a.abs2();
        G.second += b.abs2();
        G.shared = G.shared + a.times_conj(b);
    }
    G.determinant = (G.first * G.second - G.shared.abs2()).max(0);
    return G;
}

//! With the error that the payload's pilots show beyond their noise, as if it had been
//! sent: G (I + error G)^-1.
gains with_distortion(const gains& G, const report& r)
{
    constexpr float by_noise = 2; // with the error of H itself
    float signal = 0;
    for (const int u : pilot_subcarriers)
        signal += (G.first[u] + G.second[u]) / (n_pilots * r.n_rx);
    const float error = std::fmax(0, r.evm - by_noise / signal);
    const per_subcarrier added = error * G.determinant,
                         divisor = 1 + error * (G.first + G.second + added);
    return { (G.first + added) / divisor,
             (G.second + added) / divisor,
             G.determinant / divisor,
             G.shared * per_subcarrier(divisor.inverse()) };
}

//! The lattice whose Gram matrix is I + G, by the squared lengths of a reduced basis.
struct lattice_shape {
    per_subcarrier shorter, longer, volume;
};

lattice_shape reduced(const gains& G)
{
    constexpr int steps = 3; // of Gauss's reduction; more did not change the choice
    lattice_shape L{ 1 + G.first.min(G.second),
                     1 + G.first.max(G.second),
                     1 + G.first + G.second + G.determinant };
    spectrum shared = G.shared;
    for (int step = 0; step < steps; step++) {
        shared.re -= (shared.re / L.shorter).rint() * L.shorter;
        shared.im -= (shared.im / L.shorter).rint() * L.shorter;
        const per_subcarrier other = (L.volume + shared.abs2()) / L.shorter;
        L.longer = L.shorter.max(other);
        L.shorter = L.shorter.min(other);
    }
    return L;
}

/*!
 * About how many bits a vector of QAM points carries, on average over the subcarriers.
 * The limit is the least of the channel's capacity, the capacity along one vector of the
 * basis with all the other's bits, and all the bits; the sum rounds the corners between
 * them. The basis is reduced since two streams that look alike hide each other's points.
 */
float information(const lattice_shape& L, float order)
{
    const per_subcarrier left = L.volume.inverse() +
                                (L.shorter.inverse() + L.longer.inverse()) / order +
                                1 / (order * order);
    return -left.log().mean() / std::log(2.0f);
}

} // namespace

int best_mcs(const report& r)
{
    if (r.H.empty())
        return 1;
    const lattice_shape L = reduced(with_distortion(gains_of(r), r));
    // A packet that was lost shows that its own format was too fast.
    const bool lost = r.status == header_status::ok && !r.crc_ok;
    const int failed = lost ? find_code(r.fields.code).mcs : 0;
    int mcs = failed ? std::max(1, failed - 1) : highest_mcs;
    while (mcs > 1 && !(information(L, mcs_order(mcs)) >= needed[mcs - 2]))
        mcs--;
    return mcs;
}

} // namespace gr::intforce::core::burst
