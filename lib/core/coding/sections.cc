// SPDX-License-Identifier: GPL-3.0-or-later
#include "sections.h"

namespace gr::intforce::core {
namespace {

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
        frames.codeword_channel(link, first).choose(options, budget, &all[first * n * n]);
        for (size_t k = first + 1; k < first + group; ++k)
            copy_samples(&all[first * n * n], n * n, &all[k * n * n]);
    }
    return all;
}

} // namespace

section section::row_of(
    int n_tx, const precoder& precoding, size_t length, size_t count, size_t group)
{
    precoding.check(n_tx, length);
    const size_t rule_step = rule_length(n_tx * precoding.uses);
    return { { { { n_tx, precoding.uses, length, count, rule_step } } }, group };
}

// The channel changes little within a section, so its middle row speaks for it.
mean_channel section::codeword_channel(plain_link& link, size_t first) const
{
    const channel_stream middle =
        link.channels(rows[rows.size() / 2].interval + first, group);
    return { link.size(), source_of(link.size(), middle), group };
}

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
    const bool shares = shares_A(coded) && !offered && is_integer_forcing(options.method);
    std::vector<cf> shared;
    if (shares)
        shared = choose_by_codeword(*this, link, options, budget);

    spoilt_counts spoilt;
    for (size_t next = 0; next < rows.size();) {
        // Rows of one length make one run, which fills more of the design's lanes.
        section_row row = rows[next++];
        for (; next < rows.size() && shared.empty() &&
               rows[next].run.length == row.run.length;
             ++next)
            row.run.count += rows[next].run.count;
        const cf* const A = offered          ? offered + row.entry()
                            : shared.empty() ? nullptr
                                             : shared.data();
        spoilt += filter_intervals(link,
                                   row.interval,
                                   row.run,
                                   options,
                                   advance(in, link.antennas_in(), row.sample).data(),
                                   A,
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
    search_budget unused;
    for (size_t first = 0; first < rows[0].run.count; first += group) {
        size_t start = 0;
        for (const section_row& row : rows) {
            for (size_t g = 0; g < group; ++g) {
                const size_t k = first + g * stride % group;
                invalid += format.take_residues(
                    { g, start, row.run.vectors() },
                    A + row.entry() + k * n * n,
                    row.run.rows(row.from(residues).data(), k).data());
            }
            start += row.run.vectors();
        }
        format.finish(data, unused);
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
        for (const section_row& row : rows) {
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

} // namespace gr::intforce::core
