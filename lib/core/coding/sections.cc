// SPDX-License-Identifier: GPL-3.0-or-later
#include "sections.h"

#include "detection/common_combination.h"

namespace gr::intforce::core {
namespace {

//! One row of `count` intervals.
section section_of(const frame& format, size_t count)
{
    const interval_run run{ format.n_tx(),
                            format.precoding().uses,
                            format.symbols(),
                            count,
                            rule_length(format.streams()) };
    return { { { run } }, format.group() };
}

//! An A for each interval of a row, such that those of a codeword are equal.
std::vector<cf> choose_by_codeword(const section& frames,
                                   plain_link& link,
                                   const design_options& options,
                                   search_budget& budget)
{
    const int n = link.size().n_tx;
    const size_t group = frames.group, width = frames.rows[0].run.count;
    std::vector<cf> all(width * n * n);
    for (size_t first = 0; first < width; first += group) {
        // The channel changes little within a section, so its middle row speaks for it.
        const channel_stream channels =
            link.channels(frames.rows[frames.rows.size() / 2].interval + first, group);
        cd A[max_entries];
        choose_common(link.size(), channels, group, options, budget, A);
        std::copy_n(A, n * n, &all[first * n * n]);
        for (size_t k = first + 1; k < first + group; ++k)
            copy_samples(&all[first * n * n], n * n, &all[k * n * n]);
    }
    return all;
}

//! Calls `take(g, k)` for the intervals of the frame that begins at interval `first`.
template <class Take>
void for_each_interval(const section& frames, size_t first, Take take)
{
    for (size_t g = 0, k = 0; g < frames.group; ++g) {
        take(g, first + k);
        k += frames.stride;
        k -= k >= frames.group ? frames.group : 0;
    }
}

} // namespace

spoilt_counts section::filter(plain_link& link,
                              bool coded,
                              design_options options,
                              const cf* const* in,
                              const cf* offered,
                              filtered_output out,
                              search_budget& budget) const
{
    if (coded && options.method == method::lr_mmse)
        options.method = method::clll; // the same rows, which a decoder does not round
    const bool shares_A = coded && !offered && link.size().n_tx != 2 &&
                          group * rows.size() > 1 && is_integer_forcing(options.method);
    // If one block of designs serves the whole codeword, its factors give A too.
    const bool common_A = shares_A && rows.size() == 1 && rows[0].run.count == group &&
                          is_one_block(link, rows[0].run);
    std::vector<cf> shared;
    if (shares_A && !common_A)
        shared = choose_by_codeword(*this, link, options, budget);

    spoilt_counts spoilt;
    for (const stretch& row : rows) {
        const cf* const A = offered          ? offered + row.entry()
                            : shared.empty() ? nullptr
                                             : shared.data();
        spoilt += filter_intervals(link,
                                   row.interval,
                                   row.run,
                                   options,
                                   advance(in, link.antennas_in(), row.sample).data(),
                                   A,
                                   common_A,
                                   row.from(out, row.from(out.rows)),
                                   budget);
    }
    return spoilt;
}

size_t section::solve(frame& format,
                      const uint8_t* const* residues,
                      const cf* A,
                      uint8_t* data) const
{
    const int n = format.streams();
    size_t invalid = 0;
    const cf* inverted = nullptr;
    std::optional<modular_inverse> inverse;
    for (size_t first = 0; first < rows[0].run.count; first += group) {
        size_t start = 0;
        for (const stretch& row : rows) {
            for_each_interval(*this, first, [&](size_t g, size_t k) {
                const cf* const its = A + row.entry() + k * n * n;
                if (!inverted || std::memcmp(its, inverted, n * n * sizeof(cf)) != 0) {
                    uninitialized<cd[max_entries]> exact;
                    std::copy_n(inverted = its, n * n, exact.value);
                    inverse.emplace(exact.value, n);
                }
                invalid += !inverse->valid;
                format.take_residues({ g, start, row.run.vectors() },
                                     *inverse,
                                     row.run.rows(row.from(residues).data(), k).data());
            });
            start += row.run.vectors();
        }
        format.finish(data);
        data += format.n_bytes();
    }
    return invalid;
}

void section::decode(frame& format,
                     filtered_input in,
                     uint8_t* data,
                     search_budget& budget) const
{
    const int n = format.streams();
    for (size_t first = 0; first < rows[0].run.count; first += group) {
        size_t start = 0;
        for (const stretch& row : rows) {
            const interval_run& run = row.run;
            format.take_rows({ start,
                               run.vectors(),
                               run.rows(row.from(in.rows).data(), first).data(),
                               run.length,
                               stride,
                               in.A + (row.interval + first) * n * n,
                               in.rules + (row.interval + first) * run.rule_step,
                               run.rule_step });
            start += run.vectors();
        }
        format.finish(data, budget);
        data += format.n_bytes();
    }
}

size_t solve_stream(frame& format,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* data)
{
    return section_of(format, count).solve(format, residues, A, data);
}

void decode_stream(
    frame& format, size_t count, filtered_input in, uint8_t* data, search_budget& budget)
{
    section_of(format, count).decode(format, in, data, budget);
}

//! Lays the frame out as the blocks' streams are, and takes it through their stages.
void frame::decode(int n_rx,
                   const cf* Y,
                   const channel* links,
                   const design_options& options,
                   search_budget& budget,
                   uint8_t* data)
{
    const antennas size(n_tx(), n_rx);
    const size_t length = d_group * symbols(), entries = n_rx * n_tx();
    std::vector<cf> H(d_group * entries), A(d_group * d_n * d_n);
    std::vector<float> noise(d_group * n_rx), rules(d_group * rule_length(d_n));
    d_points.resize(n_rx * length);
    d_spread.resize(n_tx() * length);
    const auto y = rows_of(d_points.data(), n_rx, length);
    const auto rows = rows_of(d_spread.data(), n_tx(), length);
    for (size_t g = 0; g < d_group; ++g) {
        std::copy_n(links[g].H, entries, &H[g * entries]);
        std::copy_n(links[g].noise_rms, n_rx, &noise[g * n_rx]);
        for (int r = 0; r < n_rx; ++r, Y += symbols())
            std::copy_n(Y, symbols(), y[r] + g * symbols());
    }

    const section all = section_of(*this, d_group);
    plain_link link;
    link.assign(size, *d_precoder, { H.data(), noise.data() }, nullptr);
    all.filter(link,
               coded(),
               options,
               y.data(),
               nullptr,
               { rows.data(), A.data(), rules.data() },
               budget);
    const filtered_input filtered{ rows.data(), A.data(), rules.data() };
    if (coded()) {
        all.decode(*this, filtered, data, budget);
    } else {
        std::vector<uint8_t> room(n_tx() * length);
        const auto residues = rows_of(room.data(), n_tx(), length);
        slice_intervals(
            d_constellation, all.rows[0].run, filtered, residues.data(), budget);
        all.solve(*this, residues.data(), A.data(), data);
    }
    budget.pass_time(d_labels.size());
}

} // namespace gr::intforce::core
