// SPDX-License-Identifier: GPL-3.0-or-later
// What the receiver finds out about a burst.
#pragma once

#include "detection/design.h"
#include "header.h"
#include <algorithm>
#include <memory>

namespace gr::intforce::core::burst {

//! The part of a report that has a fixed size.
struct readings {
    int64_t offset = 0; //!< of its first sample, by the mean path
    header_status status = header_status::damaged;
    int n_rx = 0;
    int64_t samples = 0; //!< the burst's length with its guard, if the status is ok

    double snr = 0; //!< on the used subcarriers; the mean over antennas, as a ratio
    double carrier_offset = 0; //!< cycles per sample
    double clock_offset = 0;   //!< positive if the receiver's clock is the faster
    //! The furthest that a retraining found H from where it began, as a ratio of powers.
    double channel_change = 0;
    //! The error of the payload's tracking pilots over their power; 0 without a payload.
    double evm = 0;
    //! The variance on a subcarrier, in the units of H x.
    double noise[max_antennas] = {};
    //! The mean power of the samples up to the payload, without the DC.
    double level[max_antennas] = {};
};

//! A burst that was found, whether or not it could be decoded.
struct report : readings {
    header fields{}; //!< if the status is ok
    bool crc_ok = false;
    std::vector<uint8_t> payload; //!< as it was decoded, right or wrong
    std::vector<cf> H;            //!< (52, n_rx, 2); the identity for a direct connection
};

inline double evm_db(const report& r) { return 10 * std::log10(std::max(r.evm, 1e-10)); }

//! Against samples of magnitude 1, which is full scale in GNU Radio's radio blocks.
inline std::vector<double> level_dbfs(const readings& r)
{
    std::vector<double> levels(r.level, r.level + r.n_rx);
    for (double& level : levels)
        level = 10 * std::log10(std::max(level, 1e-20));
    return levels;
}

inline double snr_db(const report& r) { return 10 * std::log10(std::max(r.snr, 1e-10)); }

inline double channel_change_db(const report& r)
{
    return 10 * std::log10(std::max(r.channel_change, 1e-6));
}

} // namespace gr::intforce::core::burst
