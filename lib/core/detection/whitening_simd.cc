// SPDX-License-Identifier: GPL-3.0-or-later
// Channels go from their arrays into lanes, and are whitened on the way.
#include "lanes_simd.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

//! Reads one group's numbers from a source. Lanes past the last channel repeat it.
template <class T>
struct reader {
    reader(const T* values, size_t stride, size_t first, size_t count)
    {
        d_from[0] = values + first * stride;
        for (size_t l = 1; l < lanes; ++l)
            d_from[l] = d_from[l - 1] + (first + l < count ? stride : 0);
    }

    real operator[](int i) const
    {
        return from_lanes([&](int l) { return double(d_from[l][i]); });
    }

    complex entry(int i) const { return { (*this)[2 * i], (*this)[2 * i + 1] }; }

private:
    const T* d_from[lanes];
};

template <class Real>
real read_rms(const reader<Real>& noise, bool variance, int r)
{
    return variance ? square_root(noise[r]) : magnitude(noise[r]);
}

//! For a group with an SNR above 120 dB, or a value that is not finite. Returns those.
template <class Part, class Real>
[[gnu::noinline, gnu::cold]] channel_set whiten_with_care(channel_block block,
                                                          size_t first,
                                                          const channel_source& source,
                                                          const Part* matrices,
                                                          const Real* noises)
{
    const group<0, 0> g(block, first);
    const reader<Part> H(matrices, source.H.stride, first, block.count);
    const reader<Real> noise(noises, source.noise.stride, first, block.count);
    const plane_map at = g.at();
    real zero{}; // a finite number times zero
    for (int r = 0; r < g.n_rx(); ++r) {
        real rms = read_rms(noise, source.variance, r);
        zero += rms * 0.0;
        for (int i = r * g.n(); i < (r + 1) * g.n(); ++i) {
            const complex h = H.entry(i);
            rms = larger(rms, 1e-6 * peak(h));
            zero += h.re * 0.0 + h.im * 0.0;
        }
        const real weight = rms > 1e-300 ? 1 / rms : 0; // leaves a silent antenna out
        g.put(at.weight + r, weight);
        for (int i = r * g.n(); i < (r + 1) * g.n(); ++i)
            g.put(at.H, i, H.entry(i) * weight);
    }
    for (int plane = at.H; plane < at.weight + g.n_rx(); ++plane)
        g.put(plane, zero != 0 ? 0 : g.get(plane));
    return bits_of(zero != 0) << first;
}

template <class Part, class Real>
channel_set load_from(channel_block block,
                      const channel_source& source,
                      const Part* matrices,
                      const Real* noises)
{
    channel_set unusual = 0, damaged = 0;
    real weights[8];
    const size_t H_stride = source.H.stride, noise_stride = source.noise.stride;
    const bool variance = source.variance;
    for_each_group(block, [=, &weights, &unusual](auto g, size_t first) {
        const int n = g.n(), n_rx = g.n_rx();
        const plane_map at = g.at();
        if (first == 0 || noise_stride != 0) {
            const reader<Real> noise(noises, noise_stride, first, block.count);
            for (int r = 0; r < n_rx; ++r) {
                const real rms = read_rms(noise, variance, r);
                weights[r] = (rms > 1e-300) & (rms < 1e300) ? 1 / rms : __builtin_nan("");
            }
        }
        const reader<Part> H(matrices, H_stride, first, block.count);
        real energy{};
        for (int r = 0; r < n_rx; ++r) {
            const real weight = weights[r];
            g.put(at.weight + r, weight);
            for (int t = 0; t < n; ++t) {
                const complex white = H.entry(r * n + t) * weight;
                energy = plus_abs2(energy, white);
                g.put(at.H, r * n + t, white);
            }
        }
        for (int i = 0; i < n; ++i)
            for (int j = 0; j < n; ++j)
                g.put(at.A, i * n + j, { all(i == j), real{} });
        unusual |= bits_of(~(energy < 0.99e12)) << first;
    });
    for (size_t first = 0; unusual; first += lanes, unusual >>= lanes)
        if (unusual % (1 << lanes))
            damaged |= whiten_with_care(block, first, source, matrices, noises);
    return within(block.count, damaged);
}

channel_set load_channels(channel_block block, const channel_source& source)
{
    const strided &H = source.H, &noise = source.noise;
    if (noise.singles)
        return load_from(block, source, H.singles, noise.singles);
    return H.singles ? load_from(block, source, H.singles, noise.doubles)
                     : load_from(block, source, H.doubles, noise.doubles);
}

} // namespace

template <>
const whitening_kernels& table()
{
    static const whitening_kernels kernels{ load_channels };
    return kernels;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
