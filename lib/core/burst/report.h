// SPDX-License-Identifier: GPL-3.0-or-later
// What the receiver finds out about a burst.
#pragma once

#include "detection/design.h"
#include "header.h"
#include <algorithm>
#include <memory>

namespace gr::intforce::core::burst {

//! A burst that was found, whether or not it could be decoded.
struct report {
    int64_t offset = 0; //!< of its first sample, by the mean path
    header_status status = header_status::damaged;
    header fields{}; //!< if the status is ok
    bool crc_ok = false;
    std::vector<uint8_t> payload; //!< empty unless crc_ok

    double snr = 0; //!< on the used subcarriers; the mean over antennas, as a ratio
    double carrier_offset = 0; //!< cycles per sample
    double clock_offset = 0;   //!< positive if the receiver's clock is the faster
    std::vector<cf> H;         //!< (52, n_rx, 2); the identity for a direct connection
    std::vector<double>
        noise; //!< (n_rx), the variance on a subcarrier in the units of H x

    int samples = 0; //!< the burst's length with its guard, if the status is ok
    //! The furthest that a retraining found H from where it began, as a ratio of powers.
    double channel_change = 0;

    //! The error of the payload's tracking pilots over their power; 0 without a payload.
    double evm = 0;
    //! (n_rx), the mean power of the samples up to the payload, without the DC.
    std::vector<double> level = {};
};

inline double evm_db(const report& r) { return 10 * std::log10(std::max(r.evm, 1e-10)); }

//! Against samples of magnitude 1, which is full scale in GNU Radio's radio blocks.
inline std::vector<double> level_dbfs(const report& r)
{
    std::vector<double> levels;
    for (const double power : r.level)
        levels.push_back(10 * std::log10(std::max(power, 1e-20)));
    return levels;
}

inline double snr_db(const report& r) { return 10 * std::log10(std::max(r.snr, 1e-10)); }

inline double channel_change_db(const report& r)
{
    return 10 * std::log10(std::max(r.channel_change, 1e-6));
}

} // namespace gr::intforce::core::burst
