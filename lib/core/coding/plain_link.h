// SPDX-License-Identifier: GPL-3.0-or-later
// Correlated noise and precoding, turned into the plain intervals that detection takes.
#pragma once

#include "detection/rows.h"
#include "detection/runs.h"
#include "precoder.h"

namespace gr::intforce::core {

/*!
 * A run of intervals as the streams see it: their channels, and their samples, with noise
 * that is independent from row to row. Where nothing needs changing, nothing is copied.
 */
class plain_link
{
public:
    //! `correlation` is null, or holds the noise's n_rx by n_rx coefficients for each
    //! interval.
    void assign(antennas size,
                const precoder& precoding,
                channel_stream channels,
                const cf* correlation);

    antennas size() const { return d_plain; }
    int antennas_in() const { return d_given.n_rx; }

    //! The channels of `count` intervals from `first` on, until the next call.
    channel_stream channels(size_t first, size_t count);

    //! Whether samples() returns its input.
    bool is_direct() const { return !d_mixes && d_precoder->uses == 1; }

    //! The samples of the `count` intervals that channels() was last asked for, as
    //! size().n_rx rows, until the next call.
    row_pointers<const cf>
    samples(size_t count, const cf* const* antennas, size_t length);

private:
    antennas d_given{ 1, 1 }, d_plain{ 1, 1 };
    const precoder* d_precoder = &no_precoder();
    bool d_mixes = false;
    channel_stream d_channels{};
    const cf* d_correlation = nullptr;
    std::vector<cd> d_mix;
    std::vector<cf> d_H, d_mixed, d_stacked;
    std::vector<float> d_noise;
};

/*!
 * The streams of the blocks stay n_tx in number. With a precoder each holds `uses` rows
 * of an interval, one after another. These are the rows of the interval that begins at
 * `start`.
 */
template <class T>
row_pointers<T>
unfolded(T* const* streams, int n_tx, int uses, size_t start, size_t length)
{
    row_pointers<T> rows{};
    for (int i = 0; i < n_tx * uses; ++i)
        rows[i] = streams[i / uses] + start + i % uses * (length / uses);
    return rows;
}

} // namespace gr::intforce::core
