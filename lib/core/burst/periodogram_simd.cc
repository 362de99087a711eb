// SPDX-License-Identifier: GPL-3.0-or-later
// The work before and after the FFT in which tones are looked for.
#include "kernels_simd.h"
#include "simd/vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int lanes = vector_bytes / 4;
using V = vec<float, lanes>;

float prepare(const float* samples, bool weighted, float* out, double* mean)
{
    constexpr int size = 2 * periodogram_size, piece = 32, pieces = size / piece;
    mean[0] = mean[1] = 0;
    using I = vec<int32_t, lanes>;
    I peaks{};
    for (int n = 0; n < size; n += lanes) {
        peaks = larger(peaks, load<I>(samples + n) & 0x7FFFFFFF);
    }
    const float peak = largest_lane(V(peaks));
    if (!(peak > 1e-37f))
        return 0;

    const float gain = 1 / peak;
    float weights[pieces];
    double total = 0, centre[2] = {};
    for (int s = 0; s < pieces; ++s) {
        // Counted from its first sample, the variance of a piece survives a strong DC.
        const float* const first = samples + s * piece;
        const V origin = alternate<V>(first[0], first[1]) * gain;
        V sum{}, energy{};
        for (int n = 0; n < piece; n += lanes) {
            const V x = load<V>(first + n) * gain - origin;
            sum += x;
            energy += x * x;
        }
        const float re = sum_of_lanes(sum * alternate<V>(1, 0)) / 16;
        const float im = sum_of_lanes(sum * alternate<V>(0, 1)) / 16;
        weights[s] =
            weighted ? 1 / (sum_of_lanes(energy) / 16 - re * re - im * im + 1e-9f) : 1;
        total += weights[s];
        centre[0] += double(weights[s]) * (origin[0] + re);
        centre[1] += double(weights[s]) * (origin[1] + im);
    }
    mean[0] = centre[0] / total * peak;
    mean[1] = centre[1] / total * peak;

    const V dc = alternate<V>(centre[0] / total, centre[1] / total);
    V energy{};
    for (int n = 0; n < size; n += lanes) {
        const V z = (load<V>(samples + n) * gain - dc) * weights[n / piece];
        store(out + n, z);
        energy += z * z;
    }
    return sum_of_lanes(energy);
}

float add_power(const float* __restrict bins, float scale, float* __restrict power)
{
    int32_t peak = 0; // positive floats have the order of their bits
    for (int k = 0; k < periodogram_size; ++k) {
        power[k] +=
            (bins[2 * k] * bins[2 * k] + bins[2 * k + 1] * bins[2 * k + 1]) * scale;
        peak = larger(peak, load<int32_t>(power + k));
    }
    return load<float>(&peak);
}

} // namespace

template <>
const periodogram_kernels& table()
{
    static const periodogram_kernels all{ prepare, add_power };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
