// SPDX-License-Identifier: GPL-3.0-or-later
#include "stages.h"

#include "detection/common_combination.h"

namespace gr::intforce::core::burst {
namespace {

//! Neighbouring intervals of one row, and where they lie on the streams.
struct stretch {
    stretch(const layout& shape, int row, int subcarrier = 0, int count = n_data)
        : run{ n_tx,
               shape.precoding->uses,
               size_t(shape.rows[row].count),
               size_t(count),
               matrix_items(shape) * rule_length(n_tx) },
          interval(row * n_data + subcarrier),
          sample(n_data * shape.rows[row].first + subcarrier * run.length),
          entry(interval * run.streams() * run.streams())
    {
    }

    template <class T>
    row_pointers<T> from(T* const* streams, int n = n_tx) const
    {
        return advance(streams, n, sample);
    }

    template <class Complex, class Real>
    filtered_stream<Complex, Real> from(filtered_stream<Complex, Real> all,
                                        const row_pointers<Complex>& rows) const
    {
        return { rows.data(), all.A + entry, all.rules + interval * run.rule_step };
    }

    interval_run run;
    size_t interval, sample, entry;
};

bool is_identity(const cf* correlation, int n, size_t count)
{
    for (size_t k = 0; k < count; k++)
        for (int i = 0; i < n; i++, correlation += n)
            for (int j = 0; j < i; j++)
                if (correlation[j] != cf(0))
                    return false;
    return true;
}

} // namespace

//! One A for each frame of a section. Returns how many of those offered were not valid.
size_t filter_stage::choose(const layout& shape,
                            const layout::section& part,
                            const design_options& options,
                            const cf* offered,
                            search_budget& budget)
{
    const auto [n, n_rx] = d_link.size();
    const int group = shape.group, entries = n * n;
    size_t invalid = 0;
    d_A.resize(n_data * entries);
    for (int first = 0; first < n_data; first += group) {
        d_H.clear();
        d_noise.clear();
        d_offers.clear();
        for (int row = part.first_row; row < part.end_row; row++) {
            const size_t k = row * n_data + first;
            const channel_stream channels = d_link.channels(k);
            d_H.insert(d_H.end(), channels.H, channels.H + group * n_rx * n);
            d_noise.insert(
                d_noise.end(), channels.noise_rms, channels.noise_rms + group * n_rx);
            if (offered)
                d_offers.insert(d_offers.end(),
                                offered + k * entries,
                                offered + (k + group) * entries);
        }
        for (size_t i = 0; i < d_offers.size(); i += entries) {
            cd offer[n_tx * n_tx];
            std::copy_n(&d_offers[i], entries, offer);
            invalid += !is_valid_combination(offer, n);
        }
        cf* const A = &d_A[first * entries];
        const bool forced = choose_for_codeword(d_link.size(),
                                                qam(shape.fields.order),
                                                { d_H.data(), d_noise.data() },
                                                d_noise.size() / n_rx,
                                                offered ? d_offers.data() : nullptr,
                                                options,
                                                budget,
                                                A);
        std::fill_n(&d_forced[first], group, forced);
        for (int g = 1; g < group; g++)
            std::copy_n(A, entries, A + g * entries);
    }
    return invalid;
}

spoilt_counts filter_stage::filter(const layout& shape,
                                   int n_rx,
                                   const design_options& options,
                                   const cf* const* in,
                                   channel_stream channels,
                                   const cf* correlation,
                                   const cf* offered,
                                   filtered_output out,
                                   search_budget& budget)
{
    if (correlation && is_identity(correlation, n_rx, shape.intervals()))
        correlation = nullptr;
    if (!shape.precoding->is_plain())
        offered = nullptr;
    d_link.assign(
        antennas(n_tx, n_rx), *shape.precoding, shape.intervals(), channels, correlation);
    const bool common = shape.coded && is_integer_forcing(options.method);
    const int entries = d_link.size().n_tx * d_link.size().n_tx;

    spoilt_counts spoilt;
    d_forced.fill(true);
    for (const layout::section& part : shape.sections) {
        if (common)
            spoilt.damaged += choose(shape, part, options, offered, budget);
        for (int row = part.first_row; row < part.end_row; row++)
            for (int first = 0, end; first < n_data; first = end) {
                const bool forced = d_forced[first];
                end = std::find(d_forced.begin() + first, d_forced.end(), !forced) -
                      d_forced.begin();
                const stretch s(shape, row, first, end - first);
                const cf* const A = common    ? &d_A[first * entries]
                                    : offered ? offered + s.entry
                                              : nullptr;
                spoilt +=
                    filter_intervals(d_link,
                                     s.interval,
                                     s.run,
                                     forced ? options : design_options{ method::mmse },
                                     s.from(in, n_rx).data(),
                                     A,
                                     s.from(out, s.from(out.rows)),
                                     budget);
            }
    }
    return spoilt;
}

void slice_burst(const layout& shape,
                 filtered_input in,
                 uint8_t* const* residues,
                 search_budget& budget)
{
    for (size_t row = 0; row < shape.rows.size(); row++) {
        const stretch s(shape, row);
        slice_intervals(qam(shape.fields.order),
                        s.run,
                        s.from(in, s.from(in.rows)),
                        s.from(residues).data(),
                        budget);
    }
}

size_t solve_burst(const layout& shape,
                   const uint8_t* const* residues,
                   const cf* A,
                   uint8_t* const* labels)
{
    size_t invalid = 0;
    for (size_t row = 0; row < shape.rows.size(); row++) {
        const stretch s(shape, row);
        invalid += solve_intervals(qam(shape.fields.order),
                                   s.run,
                                   s.from(residues).data(),
                                   A + s.entry,
                                   s.from(labels).data());
    }
    return invalid;
}

size_t frame_stage::solve(const layout& shape,
                          const uint8_t* const* residues,
                          const cf* A,
                          uint8_t* bytes)
{
    frame& format = d_frames.get(shape, shape.sections[0]);
    size_t place[n_data], invalid = 0;
    for (int g = 0; g < n_data; g++)
        place[shape.subcarrier(g)] = g;
    for (size_t row = 0; row < shape.rows.size(); row++) {
        const stretch s(shape, row);
        const auto streams = s.from(residues);
        const size_t first = shape.rows[row].first / s.run.uses;
        invalid += for_each_inverse(s.run.streams(),
                                    n_data,
                                    A + s.entry,
                                    [&](size_t d, const modular_inverse& inverse) {
                                        format.take_residues(
                                            { place[d], first, s.run.vectors() },
                                            inverse,
                                            s.run.rows(streams.data(), d).data());
                                    });
    }
    format.finish(bytes);
    return invalid;
}

void frame_stage::decode(const layout& shape,
                         filtered_input in,
                         uint8_t* bytes,
                         search_budget& budget)
{
    for (const layout::section& part : shape.sections) {
        frame& format = d_frames.get(shape, part);
        for (int first = 0; first < n_data;
             first += shape.group, bytes += format.n_bytes()) {
            for (int row = part.first_row; row < part.end_row; row++) {
                const stretch s(shape, row);
                const auto streams = s.from(in.rows);
                const size_t start = (shape.rows[row].first - part.first) / s.run.uses;
                for (size_t g = 0; g < size_t(shape.group); g++) {
                    const int d = shape.subcarrier(first + g);
                    const auto rows = s.run.rows(streams.data(), d);
                    read_receiver(s.run.streams(),
                                  s.run.only(s.from(in, streams), d, rows),
                                  0,
                                  d_receiver);
                    format.take_rows(
                        { g, start, s.run.vectors() }, d_receiver, rows.data(), budget);
                }
            }
            format.finish(bytes);
        }
    }
}

} // namespace gr::intforce::core::burst
