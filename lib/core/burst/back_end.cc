// SPDX-License-Identifier: GPL-3.0-or-later
#include "back_end.h"

#include <string_view>

namespace gr::intforce::core::burst {
namespace {

constexpr double absent = 0.1; //!< as ABSENT in dsp/burst/heard.py

unsigned present(const double* snrs, size_t count)
{
    const double least = std::min(absent * *std::max_element(snrs, snrs + count), 1.0);
    unsigned bits = 0;
    for (size_t antenna = 0; antenna < count; antenna++)
        bits |= unsigned(snrs[antenna] >= least) << antenna;
    return bits;
}

} // namespace

heard heard_of(const report& r)
{
    const size_t n_rx = r.n_rx;
    double by_rx[max_antennas] = {}, by_tx[n_tx] = {};
    for (size_t i = 0; i < n_rx; i++)
        for (int t = 0; t < n_tx; t++) {
            double power = 0;
            for (int u = 0; u < n_used; u++)
                power += std::norm(cd(r.H[(u * n_rx + i) * n_tx + t]));
            if (const double snr = power / n_used / r.noise[i]; std::isfinite(snr)) {
                by_rx[i] += snr;
                by_tx[t] += snr;
            }
        }
    const std::string_view payload(reinterpret_cast<const char*>(r.payload.data()),
                                   r.payload.size());
    return { r.fields.sequence,
             r.offset,
             int(r.samples),
             present(by_rx, n_rx),
             present(by_tx, n_tx),
             r.crc_ok ? std::optional(std::hash<std::string_view>()(payload))
                      : std::nullopt };
}

back_end::back_end(bool uncoded, bool coded)
{
    if (uncoded)
        d_shares.push_back(share::uncoded_bytes);
    if (coded)
        d_shares.push_back(share::coded_bytes);
}

back_end::progress back_end::assemble(const uint8_t* const* bytes,
                                      const std::vector<size_t>& sizes)
{
    const size_t n = d_shares.size();
    progress result{ std::vector<size_t>(n + 1), {} };
    auto& [taken, needed] = result;
    d_arrived.clear();
    for (stamped_report message;;) {
        const size_t left = sizes[n] / report_item_bytes - taken[n];
        needed.assign(n + 1, 1); // every burst has something on every input
        needed[n] = read_report(bytes[n] + taken[n] * report_item_bytes, left, message);
        if (needed[n] == 0) {
            needed[n] = left + 1;
            return result;
        }
        if (needed[n] == 1) {
            taken[n]++;
            d_counts.foreign_items++;
            continue;
        }
        const layout* const shape = message.shape.get();
        const uint8_t* frames = nullptr;
        bool whole = true;
        for (size_t i = 0; i < n; i++) {
            needed[i] = items_of(shape, d_shares[i]);
            whole &= needed[i] <= sizes[i] - taken[i];
            if (shape && shape->coded == (d_shares[i] == share::coded_bytes))
                frames = bytes[i] + taken[i];
        }
        if (!whole)
            return result;
        conclude(message, frames);
        for (size_t i = 0; i <= n; i++)
            taken[i] += needed[i];
    }
}

void back_end::conclude(stamped_report& message, const uint8_t* frames)
{
    report& r = message.result;
    d_counts.vanished += std::max(message.serial, d_serial) - d_serial;
    d_serial = message.serial + 1;
    d_counts.bad_samples = message.bad_samples;
    if (!d_kernel.conclude(r, message.shape.get(), frames))
        return;
    d_counts.unserved += message.shape && !frames;
    d_counts.unknown_versions += r.status == header_status::unknown;
    d_levels = level_dbfs(r);
    if (message.shape)
        d_latest = message;
    if (r.status == header_status::ok)
        d_arrived.push_back(std::move(message));
    else
        d_counts.header_failures++;
}

} // namespace gr::intforce::core::burst
