// SPDX-License-Identifier: GPL-3.0-or-later
#include "spurs.h"

#include "detection/rows.h"
#include "fourier.h"
#include <algorithm>
#include <functional>

namespace gr::intforce::core::burst {
namespace {

constexpr size_t frame_size = simd::periodogram_size, period = 2 * frame_size;
constexpr int most_skipped = 3;
constexpr int span = tone_tracker::span;
constexpr double bin_width = 2 * pi / frame_size;

// How far a tone's peak must rise above the spectrum around it. Noise, or a burst, gets
// that far once in 10^8 bins.
constexpr float least_prominence = 22;

constexpr double spike = 1e6;                 // over the median power; see has_spike()
constexpr double same_tone = 1.5 * bin_width; // a tone's own peak is about this wide
constexpr size_t previewed = 32768;           // enough for one search of each kind

//! The frequency of the peak, of that `height`, in a spectrum of mean `level`, if it is a
//! tone's.
std::optional<double>
find_peak(const std::vector<float>& spectrum, float height, float level)
{
    if (!(height > 0.5f * least_prominence * level))
        return std::nullopt;
    const size_t top =
        std::find(spectrum.begin(), spectrum.end(), height) - spectrum.begin();
    const auto beside = [&](int offset) { return spectrum[(top + offset) % frame_size]; };

    // Three subcarriers is wider than the peak that one short gap gives. Each side counts
    // by itself, or the edge of a burst's band would stand out.
    for (const int side : { -1, 1 }) {
        std::array<float, 3 * frame_size / fft_size> near;
        for (size_t i = 0; i < near.size(); i++)
            near[i] = beside(side * int(i));
        const auto median = near.begin() + near.size() / 2;
        std::nth_element(near.begin(), median, near.end());
        if (!(height > least_prominence * *median / std::log(2.0f)))
            return std::nullopt;
    }
    const double below = std::sqrt(beside(-1)), above = std::sqrt(beside(1));
    const double larger = std::max(below, above);
    return bin_width * (top + (above - below) / (larger + std::sqrt(height)));
}

//! Whether a few samples are so strong that the filter would lose the rest in rounding.
bool has_spike(const std::vector<cf>& samples)
{
    std::array<double, frame_size / span> powers;
    for (size_t i = 0; i < powers.size(); i++)
        powers[i] = Eigen::Map<const Eigen::Array<cf, span, 1>>(&samples[i * span])
                        .cast<cd>()
                        .abs2()
                        .sum();
    const auto median = powers.begin() + powers.size() / 2;
    std::nth_element(powers.begin(), median, powers.end());
    return *std::max_element(median, powers.end()) > spike * *median;
}

bool is_among(double frequency, const tone_tracker& known)
{
    for (int k = 0; k < known.size(); k++)
        if (std::abs(std::remainder(known.frequency(k) - frequency, 2 * pi)) < same_tone)
            return true;
    return false;
}

} // namespace

spur_canceller::spur_canceller(int n_rx)
    : d_n_rx(n_rx), d_heard(n_rx), d_frame(n_rx, std::vector<cf>(frame_size))
{
}

// DC stays in: each burst fits its own, which a correction under way would spoil.
void spur_canceller::cancel(cf* const* antennas, size_t count, bool toneless)
{
    for (size_t done = 0; done < count;) {
        const bool tracking = d_tracker.size() > 0;
        const size_t unit = tracking ? span : frame_size, within = d_position % unit;
        const size_t length = std::min(count - done, unit - within);
        for (int r = 0; r < d_n_rx; r++) {
            cf* const y = antennas[r] + done;
            for (size_t n = 0; n < length && tracking; n++) {
                const cd heard = d_heard[r][within + n] = y[n];
                const cf left(heard - d_tracker.expected(r)[within + n]);
                y[n] =
                    std::isfinite(left.real()) && std::isfinite(left.imag()) ? left : 0;
            }
            if (d_position < frame_size)
                copy_samples(y, length, &d_frame[r][d_position]);
        }
        done += length;
        d_position = (d_position + length) % period;
        if (within + length < unit)
            break;

        if (tracking) {
            d_tracker.learn(d_heard);
            d_tracker.prune([](int) { return false; });
        }
        if (d_position == frame_size) {
            d_skipped = toneless && d_skipped < most_skipped ? d_skipped + 1 : 0;
            // The gaps show weak tones best, but in one gap a tone near DC looks like DC.
            if (!d_skipped)
                search(++d_searches % 4 != 0);
        }
        d_tracker.join_twins(bin_width / 2);
    }
}

size_t spur_canceller::until_search() const
{
    return (period + frame_size - 2 - d_position) % period + 1;
}

void spur_canceller::preview(const cf* const* antennas, size_t count)
{
    count = std::min(count, previewed);
    std::vector<cf> start(d_n_rx * count);
    const auto rows = rows_of(start.data(), d_n_rx, count);
    for (int r = 0; r < d_n_rx; r++)
        std::replace_copy_if(
            antennas[r], antennas[r] + count, rows[r], std::not_fn(is_finite), 0);
    *this = spur_canceller(d_n_rx);
    spur_canceller ahead(d_n_rx);
    ahead.cancel(rows.data(), count);
    d_tracker = ahead.d_tracker;
    d_tracker.rewind(count / span);
}

//! The frequency of the plainest tone on some antennas. Also writes their `dc`.
std::optional<double> spur_canceller::look(
    const frame& samples, bool weighted, int first, int count, std::vector<cd>& dc)
{
    d_spectrum.assign(frame_size, 0);
    const auto& kernels = simd::active<simd::periodogram_kernels>();
    float height = 0;
    alignas(64) float prepared[2 * frame_size], bins[2 * frame_size];
    for (int r = first; r < first + count; r++) {
        const float energy =
            kernels.prepare(reinterpret_cast<const float*>(samples[r].data()),
                            weighted,
                            prepared,
                            reinterpret_cast<double*>(&dc[r]));
        if (!(energy > 1e-30f))
            continue;
        fourier_transform(prepared, bins);
        height = kernels.add_power(bins, 1 / energy, d_spectrum.data());
    }
    return find_peak(d_spectrum, height, count);
}

// The strongest tone hides the others, so each is taken out before the next is looked
// for.
void spur_canceller::search(bool weighted)
{
    std::vector<double> frequencies;
    std::vector<cd> dc(d_n_rx);
    // Most frames hold no tone, and one antenna in turn is enough to see that.
    const int turn = (d_searches + d_searches / 4) % d_n_rx;
    if (!look(d_frame, weighted, turn, 1, dc))
        return;
    tone_tracker found;
    while (frequencies.size() < tone_tracker::most_tones) {
        const std::optional<double> peak =
            look(frequencies.empty() ? d_frame : d_rest, weighted, 0, d_n_rx, dc);
        if (!peak || is_among(*peak, found) ||
            std::any_of(d_frame.begin(), d_frame.end(), has_spike))
            break;
        frequencies.push_back(*peak);
        const tone_tracker more = follow(frequencies, dc);
        if (!more.is_likely(more.size() - 1))
            break;
        // The filter is linear around the frequencies, so it does better when it starts
        // from these.
        for (int k = 0; k < more.size(); k++)
            frequencies[k] = more.frequency(k);
        found = follow(frequencies, dc);
    }

    // What a known tone leaves while it settles is no new one.
    found.prune([&](int k) {
        return !found.is_likely(k) || is_among(found.frequency(k), d_tracker);
    });
    const auto is_crowded = [&] {
        return d_tracker.size() + found.size() > tone_tracker::most_tones;
    };
    d_tracker.prune([&](int k) { return is_crowded() && !d_tracker.is_likely(k); });
    found.prune([&](int) { return is_crowded(); });
    if (found.size())
        d_tracker.merge(found);
}

//! Follows some tones through the frame, and leaves in d_rest what they do not explain.
tone_tracker spur_canceller::follow(const std::vector<double>& frequencies,
                                    const std::vector<cd>& dc)
{
    using samples = Eigen::Map<Eigen::Array<cf, span, 1>>;
    std::vector<double> powers;
    for (int r = 0; r < d_n_rx; r++) {
        const Eigen::Map<const Eigen::ArrayXcf> y(d_frame[r].data(), frame_size);
        powers.push_back((y.cast<cd>() - dc[r]).abs2().mean());
    }
    tone_tracker tracker(frequencies, dc, powers);
    d_rest = d_frame;
    for (size_t first = 0; first < frame_size; first += span) {
        for (int r = 0; r < d_n_rx; r++) {
            samples rest(&d_rest[r][first]);
            d_heard[r] = rest.cast<cd>();
            rest = (d_heard[r] - tracker.expected(r)).cast<cf>();
        }
        tracker.learn(d_heard);
    }
    return tracker;
}

void cancel_tones(cf* const* antennas, int n_rx, size_t count)
{
    spur_canceller canceller(n_rx);
    canceller.preview(antennas, count);
    canceller.cancel(antennas, count);
}

} // namespace gr::intforce::core::burst
