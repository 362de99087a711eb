// SPDX-License-Identifier: GPL-3.0-or-later
#include "offers.h"

namespace gr::intforce::core {

//! With the values that the kernels put in place of bad ones: see whitening_kernels.
void offers::batch::add(channel_stream channels, size_t count)
{
    const auto [n, n_rx] = size;
    const size_t first = questions();
    H.insert(H.end(), channels.H, channels.H + count * n_rx * n);
    noise_var.insert(
        noise_var.end(), channels.noise_rms, channels.noise_rms + count * n_rx);
    for (size_t k = first; k < first + count; ++k) {
        cd* const its_H = &H[k * n_rx * n];
        double* const noise = &noise_var[k * n_rx];
        double zero = 0; // a finite number minus itself
        for (int r = 0; r < n_rx; ++r) {
            double rms = std::abs(noise[r]);
            zero += rms - rms;
            for (const cd* h = its_H + r * n; h < its_H + (r + 1) * n; ++h) {
                zero += abs2(*h - *h);
                rms = std::max(rms, 1e-6 * peak(*h));
            }
            noise[r] = rms > 0 ? rms * rms : 1;
        }
        if (zero != 0) {
            std::fill_n(its_H, n_rx * n, 0);
            std::fill_n(noise, n_rx, 1);
        }
    }
}

void offers::ask(const section& frames, plain_link& link, bool coded, size_t entry)
{
    const int n = link.size().n_tx, n_rx = frames.shares_A(coded) ? n : link.size().n_rx;
    batch& to = d_batches.try_emplace({ n, n_rx }, batch{ { n, n_rx } }).first->second;
    const size_t width = frames.rows[0].run.count;
    if (frames.shares_A(coded)) {
        for (size_t first = 0; first < width; first += frames.group) {
            for (const section_row& row : frames.rows)
                to.places.push_back({ to.questions(),
                                      entry + row.entry() + first * n * n,
                                      frames.group,
                                      true });
            to.add(frames.codeword_channel(link, first).stream(), 1);
        }
    } else {
        for (const section_row& row : frames.rows) {
            to.places.push_back({ to.questions(), entry + row.entry(), width, false });
            to.add(link.channels(row.interval, width), width);
        }
    }
    d_entries = entry + frames.rows.back().entry() + width * n * n;
}

std::vector<cf> offers::answer(const chooser& choose) const
{
    std::vector<cf> stream(d_entries);
    for (const auto& [key, each] : d_batches) {
        const size_t entries = each.size.n_tx * each.size.n_tx;
        std::vector<cf> A(each.questions() * entries);
        choose(
            each.size, each.questions(), each.H.data(), each.noise_var.data(), A.data());
        for (const auto [question, entry, count, shared] : each.places)
            for (size_t k = 0; k < count; ++k)
                copy_samples(&A[(question + (shared ? 0 : k)) * entries],
                             entries,
                             &stream[entry + k * entries]);
    }
    return stream;
}

} // namespace gr::intforce::core
