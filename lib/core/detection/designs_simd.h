// SPDX-License-Identifier: GPL-3.0-or-later
// The design of many receivers at once, with a channel in each lane of a vector.
//
// No lane's result depends on the others, so it does not matter how channels are batched.
#pragma once

#include "simd/dispatch.h"

#include <cstddef>
#include <cstdint>

namespace gr::intforce::core::simd {

//! A set of a block's channels, one bit for each.
using channel_set = uint64_t;
constexpr size_t max_block = 64;

//! A *plane* holds one real number for each of this many channels, which make a *tile*.
constexpr int tile_width = 8;

/*!
 * Where each quantity starts among a tile's planes. A complex number takes two. Matrices
 * are row-major, and of `mu` and `coupling` only the part below the diagonal is kept.
 */
struct plane_map {
    [[gnu::always_inline]] constexpr plane_map(int n, int n_rx)
        : norm(mu + n * (n - 1)),
          coupling(norm + n),
          noise(coupling + n * (n - 1)),
          A(noise + n),
          H(A + 2 * n * n),
          weight(H + 2 * n * n_rx),
          filters(weight + n_rx),
          B(filters + 2 * n * n_rx),
          total(B + 2 * n * n_rx)
    {
    }

    [[gnu::always_inline]] static constexpr int below(int i, int j)
    {
        return i * (i - 1) / 2 + j;
    }

    int mu = 0, norm;    //!< M = (I + H^H H)^-1, in the form of lattice/lattice.h
    int coupling, noise; //!< A M A^H in that form, or just its diagonal in `noise`
    int A;
    int H, weight; //!< the whitened channel, and each antenna's factor in it
    int filters;   //!< M H^H, whitening included, is mu times this
    int B;
    int total;
};

//! Up to max_block channels with n streams, as tiles laid end to end.
struct channel_block {
    int n, n_rx;
    size_t count;
    double* tiles;
};

//! Real numbers for each channel, `stride` of them apart. One pointer is null.
struct strided {
    const float* singles;
    const double* doubles;
    size_t stride;
};

struct channel_source {
    strided H, noise; //!< single-precision noise only comes with such an H
    bool variance;    //!< whether the noise is a variance, or its square root
};

struct whitening_kernels {
    /*!
     * Fills H and weight, and sets A = I. An antenna's SNR counts as at most 120 dB,
     * which is where single-precision samples end, so zero noise is allowed. Returns the
     * channels that are not finite, which become zero.
     */
    channel_set (*load)(channel_block block, const channel_source& source);
};

struct filter_kernels {
    //! Fills mu, norm and filters. For zero forcing, M = (H^H H)^-1 where that is finite.
    void (*factor)(channel_block block, bool zero_forcing);

    //! After factor(): the channels whose weakest direction is under the noise, and 50 dB
    //! down.
    channel_set (*singular)(channel_block block);

    //! Fills B = A M H^H and its rows' noise.
    void (*filter)(channel_block block);

    //! Fills coupling, and the noise that is left after cancellation.
    void (*cancel)(channel_block block);

    /*!
     * For `ml`. A orders the streams, and B projects onto the channel's columns, so that
     * B y = R A x plus white noise of unit power. R is upper triangular. Its diagonal
     * replaces `norm`, and the rest, transposed, fills `coupling`.
     */
    void (*project)(channel_block block);
};

//! Which rows compete with the unit rows for a place in A.
struct row_sources {
    bool reduced, joint, singular_vectors;
};

struct choice_kernels {
    /*!
     * For 2 streams: CLLL on M, exchange for exchange as lattice::lll(). A becomes
     * the transform, and coupling and noise the reduced basis.
     */
    void (*reduce)(channel_block block, double delta);

    //! For 2 streams: the choice of detection/candidates.h.
    void (*choose_pairs)(channel_block block, double delta, row_sources sources);
};

} // namespace gr::intforce::core::simd
