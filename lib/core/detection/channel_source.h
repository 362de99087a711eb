// SPDX-License-Identifier: GPL-3.0-or-later
// The forms in which channels come, as the lane kernels read them.
#pragma once

#include "design.h"
#include "designs_simd.h"

namespace gr::intforce::core {

struct channel_stream {
    const cf* H;
    const float* noise_rms;
};

inline simd::channel_source source_of(antennas size, channel_stream channels)
{
    const auto H = reinterpret_cast<const float*>(channels.H);
    return { { H, nullptr, size_t(2 * size.n_rx * size.n_tx) },
             { channels.noise_rms, nullptr, size_t(size.n_rx) },
             false };
}

inline simd::channel_source source_of(const channel* links)
{
    constexpr size_t stride = sizeof(channel) / sizeof(double);
    return { { nullptr, reinterpret_cast<const double*>(links->H), stride },
             { nullptr, links->noise_rms, stride },
             false };
}

//! The channels from k on.
inline simd::channel_source from_channel(const simd::channel_source& all, size_t k)
{
    const auto skip = [&](simd::strided from) {
        return simd::strided{ from.singles ? from.singles + k * from.stride : nullptr,
                              from.doubles ? from.doubles + k * from.stride : nullptr,
                              from.stride };
    };
    return { skip(all.H), skip(all.noise), all.variance };
}

} // namespace gr::intforce::core
