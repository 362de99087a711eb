// SPDX-License-Identifier: GPL-3.0-or-later
#include "spurs.h"

#include <algorithm>
#include <functional>
#include <optional>

namespace gr::intforce::core::burst {
namespace {

constexpr size_t frame_size = simd::periodogram_size, period = 2 * frame_size;
constexpr size_t most_tones = 4;
constexpr double bin_width = 2 * pi / frame_size;

// Of a peak over the spectrum around it. Noise, or a burst, gets there once in 10^8 bins.
constexpr float least_prominence = 22;

const std::vector<cf>& twiddles()
{
    static const std::vector<cf> table = [] {
        std::vector<cf> values;
        for (int j = 0; j < fft_size; j++)
            for (int k = 0; k < fft_size; k++)
                values.push_back(phasor(-bin_width * j * k));
        return values;
    }();
    return table;
}

//! The frequency of the highest peak of a spectrum of mean `level`, if it is a tone's.
std::optional<double> find_peak(const std::vector<float>& spectrum, float level)
{
    const float height =
        Eigen::Map<const Eigen::ArrayXf>(spectrum.data(), frame_size).maxCoeff();
    if (!(height > 0.5f * least_prominence * level))
        return std::nullopt;
    const size_t top =
        std::find(spectrum.begin(), spectrum.end(), height) - spectrum.begin();
    const auto beside = [&](int offset) { return spectrum[(top + offset) % frame_size]; };

    // Three subcarriers each way: wider than the peak that one short gap gives.
    std::array<float, 6 * frame_size / fft_size> around;
    for (size_t i = 0; i < around.size(); i++)
        around[i] = beside(i - around.size() / 2);
    std::nth_element(around.begin(), around.begin() + around.size() / 2, around.end());
    if (!(height > least_prominence * around[around.size() / 2] / std::log(2.0f)))
        return std::nullopt;
    const double below = std::sqrt(beside(-1)), above = std::sqrt(beside(1));
    const double larger = std::max(below, above);
    return bin_width * (top + (above - below) / (larger + std::sqrt(height)));
}

} // namespace

spur_canceller::spur_canceller(int n_rx)
    : d_n_rx(n_rx),
      d_heard(n_rx),
      d_expected(n_rx),
      d_frame(n_rx, std::vector<cf>(frame_size))
{
}

void spur_canceller::cancel(cf* const* antennas, size_t count)
{
    for (size_t done = 0; done < count;) {
        const size_t unit = d_tones.empty() ? frame_size : tone::span,
                     within = d_position % unit;
        const size_t length = std::min(count - done, unit - within);
        for (int r = 0; r < d_n_rx; r++) {
            cf* const y = antennas[r] + done;
            for (size_t n = 0; n < length && !d_tones.empty(); n++) {
                const cd heard = d_heard[r][within + n] = y[n];
                const cf left(heard - d_expected[r][within + n]);
                y[n] = std::isfinite(left.real() + left.imag()) ? left : 0;
            }
            if (d_position < frame_size)
                std::copy_n(y, length, &d_frame[r][d_position]);
        }
        done += length;
        d_position = (d_position + length) % period;
        if (within + length < unit)
            break;

        if (!d_tones.empty())
            end_stretch();
        if (d_position == frame_size)
            search();
        for (int r = 0; r < d_n_rx && !d_tones.empty(); r++) {
            // DC stays in: each burst fits its own, which a correction under way would
            // spoil.
            d_expected[r].setZero();
            for (size_t i = 1; i < d_tones.size(); i++)
                if (d_tones[i].is_sure())
                    d_expected[r] += d_tones[i].expected(r);
        }
    }
}

void spur_canceller::end_stretch()
{
    double power = 0;
    for (int r = 0; r < d_n_rx; r++) {
        power += d_heard[r].abs2().mean();
        d_heard[r] -= d_expected[r];
        for (size_t i = 0; i < d_tones.size(); i++)
            if (i == 0 || !d_tones[i].is_sure())
                d_heard[r] -= d_tones[i].expected(r);
    }
    for (tone& each : d_tones)
        each.learn(d_heard);
    d_tones.erase(std::remove_if(d_tones.begin() + 1,
                                 d_tones.end(),
                                 [&](const tone& each) { return each.is_gone(power); }),
                  d_tones.end());
    if (d_tones.size() == 1)
        d_tones.clear();
}

void spur_canceller::search()
{
    std::vector<cd> dc(d_n_rx);
    for (size_t attempt = 0; attempt < most_tones; attempt++) {
        d_spectrum.assign(frame_size, 0);
        for (int r = 0; r < d_n_rx; r++)
            kernels().periodogram(reinterpret_cast<const float*>(d_frame[r].data()),
                                  reinterpret_cast<const float*>(twiddles().data()),
                                  d_spectrum.data(),
                                  reinterpret_cast<double*>(&dc[r]));
        const std::optional<double> frequency = find_peak(d_spectrum, d_n_rx);
        if (!frequency || !adopt(*frequency, dc))
            return;
    }
}

//! Follows a tone through the frame, and takes it out of it. False if it was none.
bool spur_canceller::adopt(double frequency, const std::vector<cd>& dc)
{
    using samples = Eigen::Map<Eigen::Array<cf, tone::span, 1>>;
    std::vector<double> powers;
    for (int r = 0; r < d_n_rx; r++) {
        const Eigen::Map<const Eigen::ArrayXcf> y(d_frame[r].data(), frame_size);
        powers.push_back((y.cast<cd>() - dc[r]).abs2().mean());
    }
    double last = 0;
    for (std::vector<cf>& y : d_frame)
        last += samples(&y[frame_size - tone::span]).cast<cd>().abs2().mean();
    tone found(frequency, powers);
    std::vector<tone::stretch> left(d_n_rx);
    for (size_t first = 0; first < frame_size; first += tone::span) {
        for (int r = 0; r < d_n_rx; r++)
            left[r] = samples(&d_frame[r][first]).cast<cd>() - dc[r] - found.expected(r);
        found.learn(left);
        for (int r = 0; r < d_n_rx; r++)
            samples{ &d_frame[r][first] } = (left[r] + dc[r]).cast<cf>();
    }
    if (!found.is_sure() || found.is_gone(last))
        return false;

    // What a known tone leaves while it settles is no new one.
    for (size_t i = 1; i < d_tones.size(); i++)
        if (std::abs(std::remainder(d_tones[i].frequency() - found.frequency(), 2 * pi)) <
            1.5 * bin_width)
            return true;
    if (d_tones.empty()) {
        for (int r = 0; r < d_n_rx; r++)
            powers[r] += norm(dc[r]);
        d_tones.emplace_back(0, powers, false);
    }
    const auto doubted =
        std::find_if_not(d_tones.begin() + 1, d_tones.end(), std::mem_fn(&tone::is_sure));
    if (d_tones.size() <= most_tones)
        d_tones.push_back(found);
    else if (doubted != d_tones.end())
        *doubted = found;
    return true;
}

} // namespace gr::intforce::core::burst
