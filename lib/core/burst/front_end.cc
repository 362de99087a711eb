// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"
#include "detection/rows.h"

#include <cstring>

namespace gr::intforce::core::burst {

std::vector<size_t> front_end::work(const cf* const* antennas,
                                    size_t count,
                                    double sample_rate,
                                    const outputs& out)
{
    const size_t each = report_items(n_rx());
    size_t samples = 0, bursts = 0;
    const auto write = [&] {
        for (; !d_waiting.empty(); d_waiting.pop_front(), bursts++) {
            arrival& burst = d_waiting.front();
            const size_t length = burst.samples.size() / n_rx();
            if (samples + length > out.room || (bursts + 1) * each > side_room)
                break;
            for (int r = 0; r < n_rx() && length; r++)
                copy_samples(burst.samples.data() + r * length,
                             length,
                             out.subcarriers[r] + samples);
            samples += length;
            const format_item format = format_of(burst.shape.get());
            std::memcpy(out.formats + bursts * format_length, &format, sizeof(format));
            const auto [rate, time] = d_clock.at(burst.result.offset, sample_rate);
            write_report({ std::move(burst.result),
                           burst.shape,
                           d_serial++,
                           bad_samples(),
                           rate,
                           time },
                         out.reports + bursts * each * report_item_bytes);
        }
    };
    if (count)
        d_kernel.feed(antennas, count, d_waiting, write);
    write();
    if (d_waiting.empty()) // so that tags do not pile up while the air is silent
        d_clock.at(d_kernel.horizon(), sample_rate);

    std::vector<size_t> items(n_rx(), samples);
    items.insert(items.end(), { bursts, bursts * each });
    return items;
}

} // namespace gr::intforce::core::burst
