// SPDX-License-Identifier: GPL-3.0-or-later
#include "stages.h"

namespace gr::intforce::core::burst {
namespace {

section_row row_of(const layout& shape, int row)
{
    return { { n_tx,
               shape.precoding->uses,
               size_t(shape.rows[row].count),
               n_data,
               matrix_items(shape) * rule_length(n_tx) },
             size_t(row * n_data),
             size_t(n_data * shape.rows[row].first) };
}

section section_of(const layout& shape, const layout::section& part)
{
    section result{ {}, size_t(shape.group), size_t(stride(shape.group)) };
    for (int row = part.first_row; row < part.end_row; row++)
        result.rows.push_back(row_of(shape, row));
    return result;
}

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

void filter_stage::assign(const layout& shape,
                          int n_rx,
                          channel_stream channels,
                          const cf* correlation)
{
    if (correlation && is_identity(correlation, n_rx, shape.intervals()))
        correlation = nullptr;
    d_shape = &shape;
    d_link.assign(antennas(n_tx, n_rx), *shape.precoding, channels, correlation);
}

void filter_stage::ask(offers& questions, size_t entry)
{
    for (const layout::section& part : d_shape->sections)
        questions.ask(section_of(*d_shape, part), d_link, d_shape->coded, entry);
}

spoilt_counts filter_stage::filter(const design_options& options,
                                   const cf* const* in,
                                   const cf* offered,
                                   filtered_output out,
                                   search_budget& budget)
{
    spoilt_counts spoilt;
    for (const layout::section& part : d_shape->sections)
        spoilt += section_of(*d_shape, part)
                      .filter(d_link, d_shape->coded, options, in, offered, out, budget);
    return spoilt;
}

void slice_burst(const layout& shape,
                 filtered_input in,
                 uint8_t* const* residues,
                 search_budget& budget)
{
    for (size_t row = 0; row < shape.rows.size(); row++) {
        const section_row s = row_of(shape, row);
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
        const section_row s = row_of(shape, row);
        invalid += solve_intervals(qam(shape.fields.order),
                                   s.run,
                                   s.from(residues).data(),
                                   A + s.entry(),
                                   s.from(labels).data());
    }
    return invalid;
}

size_t frame_stage::solve(const layout& shape,
                          const uint8_t* const* residues,
                          const cf* A,
                          uint8_t* bytes)
{
    const layout::section& all = shape.sections[0];
    return section_of(shape, all).solve(d_frames.get(shape, all), residues, A, bytes);
}

void frame_stage::decode(const layout& shape,
                         filtered_input in,
                         uint8_t* bytes,
                         search_budget& budget)
{
    for (const layout::section& part : shape.sections) {
        frame& format = d_frames.get(shape, part);
        section_of(shape, part).decode(format, in, bytes, budget);
        bytes += n_data / shape.group * format.n_bytes();
    }
}

} // namespace gr::intforce::core::burst
