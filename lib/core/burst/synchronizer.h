// SPDX-License-Identifier: GPL-3.0-or-later
// The front end: samples in, and out the subcarriers of each burst among them.
#pragma once

#include "demodulator.h"
#include "header_coder.h"
#include "report.h"
#include "spurs.h"
#include <functional>

namespace gr::intforce::core::burst {

//! A burst that was found, with all that is known of it before its payload is decoded.
struct arrival {
    report result;
    std::shared_ptr<const layout>
        shape;               //!< null if the header failed, or the next burst cut it off
    Eigen::ArrayXcf samples; //!< see tracked_burst
};

/*!
 * Samples lose their steady tones (spurs.h), and then each burst passes these states.
 *
 *     seek ------> read_header --------> track_payload ------> conclude
 *      ^  sync      |  |    a good header               all its    |
 *      |  symbols   |  |                                samples    |
 *      +------------+  +--> reject_header: an arrival              +--> an arrival
 *        no training        without a payload
 *
 *     seek            sync_search.h   finds candidates
 *     read_header     acquisition.h   finds the carrier, the DC and the FFT windows
 *                     demodulator.h   open() estimates the channel from the training
 *                     header_coder.h  decodes the header
 *     track_payload   demodulator.h   track() follows the sample clock and the phase
 *
 * The search goes on while a burst's payload arrives, because dropped samples can pull
 * the next burst into the span that a header announced. A good header then concludes the
 * waiting burst without its payload. next_state() takes candidates and payloads in the
 * order of the last sample that each needs, which is what makes the cuts between calls
 * invisible. A payload that is all at hand is tracked first, and is not searched if it
 * proves clean.
 */
class synchronizer
{
public:
    explicit synchronizer(int n_rx);

    //! Calls `drain()` whenever there are `bursts`, so that they can go on while they are
    //! in the cache.
    void feed(
        const cf* const* antennas,
        size_t count,
        std::deque<arrival>& bursts,
        const std::function<void()>& drain = [] {});

    //! Looks for steady tones in the samples that will be fed next.
    void preview(const cf* const* y, size_t count) { d_spurs.preview(y, count); }

    //! Ends the stream as if silence followed. Offsets carry on if more samples are fed.
    void flush(std::deque<arrival>& bursts);

    //! No burst still to be reported begins before this sample.
    int64_t horizon() const;

    //! Samples that were not finite, and counted as zero.
    uint64_t bad_samples() const { return d_bad_samples; }

    //! Whether a burst has begun, and needs more samples.
    bool mid_burst() const { return d_waiting || !d_candidates.empty(); }
    int n_rx() const { return d_samples.size(); }
    int64_t end() const { return d_first + d_samples[0].size() / 2; }

private:
    enum class state { seek, read_header, track_payload, conclude, needs_samples };

    //! A burst whose header has been read.
    struct reception {
        int64_t start;
        correction fix;
        opening head;
        arrival found;
        std::optional<tracked_burst> tracked;
    };

    void restart(int64_t origin);
    antenna_samples at(int64_t offset) const;
    void append(const cf* const* antennas, size_t first, size_t count);
    void run(size_t coming, std::deque<arrival>& bursts);
    state next_state(size_t coming) const;
    void seek();
    void read_header(std::deque<arrival>& bursts);
    void reject_header(reception burst, std::deque<arrival>& bursts);
    void await_payload(reception burst);
    void track_payload();
    void conclude(bool whole, std::deque<arrival>& bursts);
    static void describe(reception& burst, const tracked_burst& tracked);

    // From d_first on. As floats, because a vector copies complex numbers one by one.
    std::vector<std::vector<float>> d_samples;
    int64_t d_first, d_scanned, d_origin;
    int64_t d_mid_training = 0; // of the latest burst
    int64_t d_payload_due = 0;
    int64_t d_announced = 0;      // the latest payload_due of any header
    int64_t d_clean_until = 0;    // no burst but the waiting one starts before this
    int64_t d_toneless_until = 0; // the latest training speaks for the samples up to here
    uint64_t d_bad_samples = 0;
    std::deque<candidate> d_candidates;
    std::optional<reception> d_waiting;
    // Failed headers inside the waiting burst, with their candidates' starts.
    std::vector<std::pair<int64_t, arrival>> d_doubtful;

    spur_canceller d_spurs;
    sync_search d_search;
    acquisition d_acquisition;
    demodulator d_demodulator;
    header_coder d_header_coder;
};

} // namespace gr::intforce::core::burst
