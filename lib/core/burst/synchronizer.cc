// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronizer.h"

#include <algorithm>

namespace gr::intforce::core::burst {
namespace {

constexpr size_t slice =
    4096; // samples taken in at a time, so that they stay in the cache
constexpr int scanned_at_once = 32; // of the search's steps
constexpr int search_lag = 320; // a candidate starts at most this far behind the search

//! The factor from an antenna's corrected subcarriers to the input's units, if its window
//! lies `late`.
Eigen::Array<cd, n_used, 1> to_input_units(float gain, int late)
{
    const double scale = gain > 0 ? 1.0 / gain / (fft_size * tone_amplitude) : 0;
    const spectrum turns = undoing_delay(-late);
    return Eigen::Array<cd, n_used, 1>::NullaryExpr(
        [&](int u) { return scale * cd(turns[u]); });
}

} // namespace

synchronizer::synchronizer(int n_rx)
    : d_samples(antennas(n_tx, n_rx).n_rx),
      d_spurs(n_rx),
      d_search(n_rx),
      d_acquisition(n_rx),
      d_demodulator(n_rx)
{
    restart(0);
}

void synchronizer::feed(const cf* const* antennas,
                        size_t count,
                        std::deque<arrival>& bursts,
                        const std::function<void()>& drain)
{
    for (size_t done = 0; done < count;) {
        if (const int64_t old = horizon() - d_first; old >= int64_t(slice)) {
            for (auto& samples : d_samples)
                samples.erase(samples.begin(), samples.begin() + 2 * old);
            d_first += old;
        }
        // Whatever the cuts, a search for tones then follows the same headers.
        const size_t length = std::min({ slice, d_spurs.until_search(), count - done });
        append(antennas, done, length);
        done += length;
        run(count - done, bursts);
        if (!bursts.empty())
            drain();
    }
}

void synchronizer::flush(std::deque<arrival>& bursts)
{
    const int64_t last = end();
    do {
        for (auto& samples : d_samples)
            samples.resize(samples.size() + 2 * (acquisition::look_ahead + search_lag));
        run(0, bursts);
    } while (d_waiting);
    restart(last);
}

int64_t synchronizer::horizon() const
{
    const int64_t next =
        d_candidates.empty() ? d_scanned - search_lag : d_candidates[0].start;
    return (d_waiting ? d_waiting->start : next) - acquisition::look_back;
}

void synchronizer::restart(int64_t origin)
{
    static_assert(sync_search::look_back <= search_lag);
    d_origin = d_scanned = origin;
    d_first = origin - search_lag - acquisition::look_back;
    for (auto& samples : d_samples)
        samples.assign(2 * (origin - d_first), 0);
    d_spurs = spur_canceller(n_rx());
    d_search = sync_search(n_rx());
    d_candidates.clear();
    d_clean_until = d_announced = INT64_MIN;
    d_toneless_until = 0;
}

antenna_samples synchronizer::at(int64_t offset) const
{
    antenna_samples y{};
    for (int r = 0; r < n_rx(); r++)
        y[r] = reinterpret_cast<const cf*>(d_samples[r].data()) + (offset - d_first);
    return y;
}

void synchronizer::append(const cf* const* antennas, size_t first, size_t count)
{
    if (count == 0)
        return;
    const bool toneless = end() < d_toneless_until;
    cf* fresh[max_antennas];
    for (int r = 0; r < n_rx(); r++) {
        const float* const from = reinterpret_cast<const float*>(antennas[r] + first);
        float* const parts =
            &*d_samples[r].insert(d_samples[r].end(), from, from + 2 * count);
        fresh[r] = reinterpret_cast<cf*>(parts);
        if (sample_kernels().are_finite(parts, 2 * count))
            continue;
        for (cf* y = fresh[r]; y != fresh[r] + count; ++y) {
            if (!std::isfinite(y->real()) || !std::isfinite(y->imag())) {
                *y = 0;
                d_bad_samples++;
            }
        }
    }
    d_spurs.cancel(fresh, count, toneless);
}

void synchronizer::run(size_t coming, std::deque<arrival>& bursts)
{
    for (;;) {
        switch (next_state(coming)) {
        case state::seek:
            seek();
            break;
        case state::read_header:
            read_header(bursts);
            break;
        case state::track_payload:
            track_payload();
            break;
        case state::conclude:
            conclude(true, bursts);
            break;
        case state::needs_samples:
            return;
        }
        while (!d_candidates.empty() && d_candidates[0].start < d_clean_until)
            d_candidates.pop_front();
    }
}

//! `coming` more samples follow in the same call.
synchronizer::state synchronizer::next_state(size_t coming) const
{
    const int64_t payload_due = d_waiting ? d_payload_due : INT64_MAX;
    if (payload_due <= end() + int64_t(coming) && !d_waiting->tracked)
        return payload_due <= end() ? state::track_payload : state::needs_samples;
    const int64_t header_due = d_candidates.empty()
                                   ? INT64_MAX
                                   : d_candidates[0].start + acquisition::look_ahead;
    if (header_due <= std::min(payload_due, end()))
        return state::read_header;
    const int64_t next_step = d_scanned + sync_search::step;
    if (payload_due <= std::min(next_step, end()))
        return state::conclude;
    return next_step <= end() ? state::seek : state::needs_samples;
}

void synchronizer::seek()
{
    const int steps =
        std::min<int64_t>((end() - d_scanned) / sync_search::step, scanned_at_once);
    d_search.scan(at(d_scanned), steps, d_scanned, d_candidates);
    d_scanned += steps * sync_search::step;
}

void synchronizer::track_payload()
{
    reception& burst = *d_waiting;
    const layout& shape = *burst.found.shape;
    burst.tracked =
        d_demodulator.track(at(burst.start),
                            burst.fix,
                            burst.head,
                            d_header_coder.encode(pack(burst.found.result.fields)),
                            shape);
    if (!burst.tracked->clean)
        return;
    d_clean_until = burst.start +
                    shape.place(shape.symbols - tracked_burst::clean_span) * symbol_size;
    // The search sees the jump only in candidates that start before it.
    d_scanned += std::max<int64_t>(d_clean_until - d_scanned, 0) / sync_search::step *
                 sync_search::step;
}

void synchronizer::read_header(std::deque<arrival>& bursts)
{
    const candidate found = d_candidates[0];
    d_candidates.pop_front();
    const antenna_samples y = at(found.start);
    const auto fix = d_acquisition.acquire(y, found);
    if (!fix)
        return;
    reception burst{ found.start, *fix, {}, {}, {} };
    d_demodulator.open(y, *fix, burst.head);
    report& result = burst.found.result;
    result.offset = std::max<int64_t>(d_origin, found.start + std::lround(fix->delay));
    result.status =
        parse(d_header_coder.decode(burst.head.preamble.data(), burst.head.link),
              result.fields);

    // Half of the training can pass for a burst of its own.
    if (result.status != header_status::ok && result.offset < d_mid_training)
        return;
    d_mid_training = result.offset + (first_header_symbol - 2) * symbol_size;

    if (result.status != header_status::ok)
        return reject_header(std::move(burst), bursts);
    if (d_waiting)
        conclude(false, bursts);
    await_payload(std::move(burst));
}

//! Inside another burst, it is held back until that one shows whether it was clean.
void synchronizer::reject_header(reception burst, std::deque<arrival>& bursts)
{
    describe(burst, {});
    if (d_waiting)
        d_doubtful.emplace_back(burst.start, std::move(burst.found));
    else
        bursts.push_back(std::move(burst.found));
}

void synchronizer::await_payload(reception burst)
{
    arrival& found = burst.found;
    found.shape = layout::of(found.result.fields);
    found.result.samples = found.shape->samples();
    d_payload_due = burst.start + demodulator::reach(burst.fix, found.shape->end());
    // A tone that matters stands out of the training's noise. A header inside another
    // burst has no say, since it is read sooner or later according to the cuts.
    if (burst.start >= d_announced)
        d_toneless_until = burst.head.link.noise.is_white()
                               ? d_payload_due + 2 * acquisition::look_ahead
                               : 0;
    d_announced = std::max(d_announced, d_payload_due);
    d_waiting = std::move(burst);
}

//! Reports the waiting burst, and then what looked like bursts inside it.
void synchronizer::conclude(bool whole, std::deque<arrival>& bursts)
{
    reception& burst = *d_waiting;
    arrival& found = burst.found;
    tracked_burst tracked = whole ? std::move(*burst.tracked) : tracked_burst();
    found.shape = tracked.shape;
    describe(burst, tracked);
    found.samples = std::move(tracked.samples);
    bursts.push_back(std::move(found));
    d_waiting.reset();
    for (auto& [start, doubtful] : d_doubtful)
        if (start >= d_clean_until)
            bursts.push_back(std::move(doubtful));
    d_doubtful.clear();
}

//! Fills in what was measured, in the input's units.
void synchronizer::describe(reception& burst, const tracked_burst& tracked)
{
    report& out = burst.found.result;
    const channel_state& link = burst.head.link;
    const int n_rx = link.n_rx;
    out.carrier_offset = (burst.fix.carrier + tracked.carrier) / (2 * pi);
    out.clock_offset = tracked.clock;
    out.channel_change = tracked.channel_change;
    out.evm = tracked.evm;
    out.n_rx = n_rx;
    out.H.resize(link.H.size());
    for (int r = 0; r < n_rx; r++) {
        const correction::antenna& a = burst.fix.antennas[r];
        const auto factors =
            to_input_units(a.gain, burst.start + a.window - out.offset - prefix);
        out.level[r] = a.gain > 0 ? 1 / (double(a.gain) * a.gain) : 0;
        double power = 0;
        for (int u = 0; u < n_used; u++) {
            for (int i = (u * n_rx + r) * n_tx, x = 0; x < n_tx; x++, i++) {
                out.H[i] = cd(link.H[i]) * factors[u];
                power += norm(link.H[i]);
            }
        }
        const double noise = link.noise.mean_variance(r);
        out.snr += power / noise / (n_used * n_rx);
        out.noise[r] = noise * norm(factors[0]);
    }
    if (!std::isfinite(out.snr)) // a spike overflowed the estimate
        out.snr = 0;
}

} // namespace gr::intforce::core::burst
