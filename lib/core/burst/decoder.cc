// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"
#include "demodulator.h"
#include <gnuradio/intforce/core/burst_decoder.h>
#include <algorithm>
#include <deque>

namespace gr::intforce::core::burst {
namespace {

constexpr size_t slice =
    4096; // samples taken in at a time, so that they stay in the cache
constexpr int detector_lag =
    320; // a candidate starts at most this far behind the detector
constexpr int shown_symbols = 4;

//! A burst whose header has been read.
struct reception {
    int64_t start;
    tuning tuned;
    channel_state link;
    report result;
};

//! The factor from antenna r's tuned subcarriers to the input's units, for a window at
//! `offset`.
Eigen::Array<cd, n_used, 1> untuning(const reception& burst, int r)
{
    const tuning::antenna& a = burst.tuned.antennas[r];
    const int late = burst.start + a.window - burst.result.offset - prefix;
    const cd step = std::polar(1.0, -2 * pi * late / fft_size);
    const double scale = a.gain > 0 ? 1.0 / a.gain / (fft_size * tone_amplitude) : 0;
    Eigen::Array<cd, n_used, 1> factors;
    cd turn = 1;
    for (int i = 0; i < n_used / 2; i++) {
        turn *= step;
        factors[n_used / 2 + i] = scale * turn;
        factors[n_used / 2 - 1 - i] = scale * conj(turn);
    }
    return factors;
}

//! Fills in what was measured, in the input's units.
void describe(reception& burst, const tracked_symbols& symbols, int shown)
{
    report& out = burst.result;
    const int n_rx = burst.tuned.n_rx, stride = symbols.Y.size() / (n_data * n_rx);
    out.carrier_offset = (burst.tuned.carrier + symbols.carrier) / (2 * pi);
    out.clock_offset = symbols.clock;
    out.H.resize(burst.link.H.size());
    out.noise.resize(n_rx);
    out.Y.resize(n_data * n_rx * shown);
    out.snr = 0;
    for (int r = 0; r < n_rx; r++) {
        const auto factors = untuning(burst, r);
        for (int u = 0; u < n_used; u++) {
            for (int i = (u * n_rx + r) * n_tx, x = 0; x < n_tx; x++, i++) {
                out.H[i] = cd(burst.link.H[i]) * factors[u];
                out.snr += norm(burst.link.H[i]) / burst.link.noise[r] / (n_used * n_rx);
            }
        }
        out.noise[r] = burst.link.noise[r] * norm(factors[0]);
        for (int d = 0; d < n_data; d++)
            for (int m = 0; m < shown; m++)
                out.Y[(d * n_rx + r) * shown + m] =
                    cd(symbols.Y[(d * n_rx + r) * stride + m]) *
                    factors[data_subcarriers[d]];
    }
    if (!std::isfinite(out.snr)) // a spike overflowed the estimate
        out.snr = 0;
}

} // namespace

/*
 * The search goes on while a burst's payload arrives, because dropped samples can pull
 * the next burst into the span that a header announced. Candidates and payloads are
 * handled in the order of the last sample that each needs, which is what makes the cuts
 * between calls invisible.
 */
class decoder::state
{
public:
    explicit state(int n_rx)
        : d_samples(antennas(n_tx, n_rx).n_rx),
          d_detector(n_rx),
          d_tuner(n_rx),
          d_demodulator(n_rx)
    {
        restart(0);
    }

    void feed(const cf* const* antennas, size_t count, std::vector<report>& bursts)
    {
        for (size_t done = 0; done < count; done += slice) {
            discard_old();
            for (size_t r = 0; r < d_samples.size(); r++)
                append(d_samples[r], antennas[r] + done, std::min(slice, count - done));
            run(bursts);
        }
    }

    void flush(std::vector<report>& bursts)
    {
        const int64_t last = end();
        do {
            for (auto& samples : d_samples)
                samples.resize(samples.size() + tuner::look_ahead + detector_lag);
            run(bursts);
        } while (d_waiting);
        restart(last);
    }

    int64_t horizon() const
    {
        const int64_t next =
            d_candidates.empty() ? d_scanned - detector_lag : d_candidates[0].start;
        return (d_waiting ? d_waiting->start : next) - tuner::look_back;
    }

    method chosen = method::clll_svd;
    uint64_t bad_samples = 0;

private:
    void restart(int64_t origin)
    {
        d_origin = d_scanned = origin;
        d_first = origin - detector_lag - tuner::look_back;
        for (auto& samples : d_samples)
            samples.assign(origin - d_first, 0);
        d_detector = detector(d_samples.size());
        d_candidates.clear();
    }

    int64_t end() const { return d_first + d_samples[0].size(); }

    antenna_samples at(int64_t offset) const
    {
        antenna_samples y{};
        for (size_t r = 0; r < d_samples.size(); r++)
            y[r] = d_samples[r].data() + (offset - d_first);
        return y;
    }

    void append(std::vector<cf>& samples, const cf* fresh, size_t count)
    {
        samples.insert(samples.end(), fresh, fresh + count);
        const Eigen::Map<const Eigen::ArrayXf> parts(
            reinterpret_cast<const float*>(fresh), 2 * count);
        if (std::isfinite(parts.sum()))
            return;
        for (auto y = samples.end() - count; y != samples.end(); ++y) {
            if (!std::isfinite(y->real()) || !std::isfinite(y->imag())) {
                *y = 0;
                bad_samples++;
            }
        }
    }

    void discard_old()
    {
        const int64_t old = horizon() - d_first;
        if (old < int64_t(slice))
            return;
        for (auto& samples : d_samples)
            samples.erase(samples.begin(), samples.begin() + old);
        d_first += old;
    }

    void run(std::vector<report>& bursts)
    {
        for (; d_scanned + detector::step <= end(); d_scanned += detector::step) {
            if (auto found = d_detector.advance(at(d_scanned).data())) {
                found->start += d_origin;
                d_candidates.push_back(*found);
            }
        }
        for (;;) {
            const int64_t header_due = d_candidates.empty()
                                           ? INT64_MAX
                                           : d_candidates[0].start + tuner::look_ahead;
            const int64_t payload_due = d_waiting ? d_payload_due : INT64_MAX;
            if (std::min(header_due, payload_due) > end())
                return;
            if (header_due <= payload_due) {
                read_header(d_candidates[0], bursts);
                d_candidates.pop_front();
            } else {
                read_payload();
                conclude(bursts);
            }
        }
    }

    void read_header(const candidate& found, std::vector<report>& bursts)
    {
        const antenna_samples y = at(found.start);
        const auto tuned = d_tuner.tune(y, found);
        if (!tuned)
            return;
        reception burst{ found.start, *tuned, d_demodulator.estimate(y, *tuned), {} };
        report& result = burst.result;
        result.offset =
            std::max<int64_t>(d_origin, found.start + std::lround(tuned->delay));
        d_demodulator.track(
            y, *tuned, burst.link, first_header_symbol, header_symbols, d_symbols);
        result.status =
            parse(d_header_coder.decode(d_symbols.Y.data(), burst.link), result.fields);
        describe(burst, d_symbols, 0);

        // Half of the training can pass for a burst of its own.
        if (result.status != header_status::ok && result.offset < d_mid_training)
            return;
        d_mid_training = result.offset + (first_header_symbol - 2) * symbol_size;

        if (result.status != header_status::ok) {
            if (d_waiting)
                d_doubtful.push_back(std::move(result));
            else if (result.offset >= d_accounted)
                bursts.push_back(std::move(result));
            return;
        }
        if (d_waiting)
            conclude(bursts);
        d_coder.select(result.fields);
        d_payload_due =
            found.start +
            demodulator::reach(*tuned, first_payload_symbol + d_coder.symbols());
        d_waiting = std::move(burst);
    }

    void read_payload()
    {
        reception& burst = *d_waiting;
        report& result = burst.result;
        const int symbols = d_coder.symbols();
        d_demodulator.track(at(burst.start),
                            burst.tuned,
                            burst.link,
                            first_payload_symbol,
                            symbols,
                            d_symbols);
        result.crc_ok =
            d_coder.decode(d_symbols.Y.data(), burst.link, chosen, result.payload);
        describe(burst, d_symbols, std::min(symbols, shown_symbols));
        if (result.crc_ok)
            d_accounted =
                result.offset + (first_payload_symbol + symbols - 1) * symbol_size;
    }

    //! Reports the waiting burst. If it was whole, what looked like bursts inside it were
    //! not.
    void conclude(std::vector<report>& bursts)
    {
        bursts.push_back(std::move(d_waiting->result));
        d_waiting.reset();
        for (report& result : d_doubtful)
            if (result.offset >= d_accounted)
                bursts.push_back(std::move(result));
        d_doubtful.clear();
    }

    std::vector<std::vector<cf>> d_samples; // from d_first on
    int64_t d_first, d_origin, d_scanned;
    int64_t d_accounted = 0;    // a good burst covers the samples up to here
    int64_t d_mid_training = 0; // of the latest burst
    int64_t d_payload_due = 0;
    std::deque<candidate> d_candidates;
    std::optional<reception> d_waiting;
    std::vector<report> d_doubtful; // failed headers inside the waiting burst

    detector d_detector;
    tuner d_tuner;
    demodulator d_demodulator;
    header_coder d_header_coder;
    payload_coder d_coder;
    tracked_symbols d_symbols;
};

decoder::decoder(int n_rx) : d_state(std::make_unique<state>(n_rx)) {}

decoder::~decoder() = default;

void decoder::set_method(method m) { d_state->chosen = m; }

void decoder::feed(const cf* const* antennas, size_t count, std::vector<report>& bursts)
{
    d_state->feed(antennas, count, bursts);
}

void decoder::flush(std::vector<report>& bursts) { d_state->flush(bursts); }

int64_t decoder::horizon() const { return d_state->horizon(); }

uint64_t decoder::bad_samples() const { return d_state->bad_samples; }

} // namespace gr::intforce::core::burst
