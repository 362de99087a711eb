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
                                   const plain_link& link,
                                   const design_options& options,
                                   search_budget& budget)
{
    const int n = link.size().n_tx;
    const size_t group = frames.group, width = frames.rows[0].run.count;
    std::vector<cf> all(width * n * n);
    for (size_t first = 0; first < width; first += group) {
        // The channel changes little within a section, so its middle row speaks for it.
        const channel_stream channels =
            link.channels(frames.rows[frames.rows.size() / 2].interval + first);
        cd A[max_entries];
        choose_common(link.size(), channels, group, options, budget, A);
        for (size_t k = first; k < first + group; ++k)
            std::copy_n(A, n * n, &all[k * n * n]);
    }
    return all;
}

//! Calls `take(piece, row, k)` with each interval k of each frame, then `finish(frame)`.
template <class Take, class Finish>
void for_each_frame(const section& frames, Take take, Finish finish)
{
    const size_t group = frames.group;
    for (size_t first = 0, number = 0; first < frames.rows[0].run.count; first += group) {
        size_t start = 0;
        for (const stretch& row : frames.rows) {
            const size_t vectors = row.run.vectors();
            for (size_t g = 0, k = 0; g < group; ++g) {
                take(frame::piece{ g, start, vectors }, row, first + k);
                k += frames.stride;
                k -= k >= group ? group : 0;
            }
            start += vectors;
        }
        finish(number++);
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
    std::vector<cf> shared;
    if (coded && !offered && link.size().n_tx != 2 && group * rows.size() > 1 &&
        is_integer_forcing(options.method))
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
    for_each_frame(
        *this,
        [&](frame::piece where, const stretch& row, size_t k) {
            const cf* const its = A + row.entry() + k * n * n;
            if (!inverted || std::memcmp(its, inverted, n * n * sizeof(cf)) != 0) {
                uninitialized<cd[max_entries]> exact;
                std::copy_n(inverted = its, n * n, exact.value);
                inverse.emplace(exact.value, n);
            }
            invalid += !inverse->valid;
            format.take_residues(
                where, *inverse, row.run.rows(row.from(residues).data(), k).data());
        },
        [&](size_t number) { format.finish(data + number * format.n_bytes()); });
    return invalid;
}

void section::decode(frame& format,
                     filtered_input in,
                     uint8_t* data,
                     search_budget& budget) const
{
    const int n = format.streams();
    for_each_frame(
        *this,
        [&](frame::piece where, const stretch& row, size_t k) {
            const interval_run& run = row.run;
            format.take_rows(
                where,
                in.A + (row.interval + k) * n * n,
                in.rules + (row.interval + k) * run.rule_step,
                unfolded(
                    in.rows, run.n_tx, run.uses, row.sample + k * run.length, run.length)
                    .data());
        },
        [&](size_t number) { format.finish(data + number * format.n_bytes(), budget); });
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
    link.assign(size, *d_precoder, d_group, { H.data(), noise.data() }, nullptr);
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
