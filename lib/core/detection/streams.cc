// SPDX-License-Identifier: GPL-3.0-or-later
#include "rows.h"
#include "runs.h"

namespace gr::intforce::core {
namespace {

bool has_coupling(slicer_kind kind)
{
    return kind == slicer_kind::successive || kind == slicer_kind::ml;
}

//! The slicer that a rule names. A number that no method writes means `modulo`.
slicer_kind slicer_numbered(float number)
{
    for (const method_row& row : method_table)
        if (number == float(row.slicer))
            return row.slicer;
    return slicer_kind::modulo;
}

//! Reads interval k's channel; false if it is not finite.
bool read_channel(antennas size, channel_stream from, size_t k, channel& link)
{
    return link.assign(
        size, from.H + k * size.n_rx * size.n_tx, from.noise_rms + k * size.n_rx);
}

void write_receiver(int n, const filter_design& receiver, filtered_output to, size_t k)
{
    float* rule = to.rules + k * rule_length(n);
    *rule++ = float(receiver.slicer);
    for (int i = 0; i < n; ++i)
        *rule++ = float(std::min(receiver.noise[i], 1e30));
    for (int i = 0; i < n * n; ++i) {
        to.A[k * n * n + i] = cf(receiver.A[i]);
        const cf coupling = has_coupling(receiver.slicer) ? cf(receiver.coupling[i]) : 0;
        *rule++ = coupling.real();
        *rule++ = coupling.imag();
    }
}

} // namespace

// Any block can feed the side streams, so values that a filter never writes become zero.
void read_receiver(int n, filtered_input from, size_t k, filter_design& receiver)
{
    const auto sane = [](float x, float limit) { return std::abs(x) <= limit ? x : 0; };
    const float* rule = from.rules + k * rule_length(n);
    receiver.slicer = slicer_numbered(*rule++);
    for (int i = 0; i < n; ++i)
        receiver.noise[i] = sane(*rule++, 1e30f);
    for (int i = 0; i < n * n; ++i, rule += 2) {
        const cf a = from.A[k * n * n + i];
        receiver.A[i] = cd(sane(a.real(), 0x1p24f), sane(a.imag(), 0x1p24f));
        receiver.coupling[i] = cd(sane(rule[0], 1e15f), sane(rule[1], 1e15f));
    }
}

void estimate_stream(const channel_estimator& estimator,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     cf* const* out,
                     cf* H,
                     float* noise_rms)
{
    const auto [n_tx, n_rx] = estimator.size();
    channel link;
    for (size_t k = 0; k < count; ++k) {
        const auto interval = advance(in, n_rx, k * (estimator.pilots() + payload));
        estimator.estimate(interval.data(), link);
        H = std::copy_n(link.H, n_rx * n_tx, H);
        noise_rms = std::copy_n(link.noise_rms, n_rx, noise_rms);
        for (int r = 0; r < n_rx; ++r)
            std::copy_n(interval[r] + estimator.pilots(), payload, out[r] + k * payload);
    }
}

spoilt_counts choose_run(antennas size,
                         const design_options& options,
                         size_t count,
                         channel_stream channels,
                         cf* A,
                         search_budget& budget)
{
    spoilt_counts spoilt;
    channel link;
    filter_design receiver;
    for (size_t k = 0; k < count; ++k) {
        if (!read_channel(size, channels, k, link))
            ++spoilt.damaged;
        else
            spoilt.singular += is_singular(size, link);
        design(size, link, options, budget, receiver);
        A = std::copy_n(receiver.A, size.n_tx * size.n_tx, A);
    }
    return spoilt;
}

spoilt_counts filter_run(antennas size,
                         const design_options& options,
                         size_t payload,
                         size_t count,
                         const cf* const* in,
                         channel_stream channels,
                         const cf* given_A,
                         filtered_output out,
                         search_budget& budget)
{
    const int n = size.n_tx;
    spoilt_counts spoilt;
    channel link;
    filter_design receiver;
    for (size_t k = 0; k < count; ++k) {
        bool good = read_channel(size, channels, k, link);
        bool given = given_A && is_integer_forcing(options.method);
        if (given) {
            std::copy_n(given_A + k * n * n, n * n, receiver.A);
            given = is_valid_combination(receiver.A, n);
            good &= given;
        }
        if (given)
            design_around(size, link, options.method, receiver);
        else
            design(size, link, options, budget, receiver);
        write_receiver(n, receiver, out, k);
        const sample_state state =
            apply_filter(size,
                         receiver.B,
                         advance(in, size.n_rx, k * payload).data(),
                         payload,
                         advance(out.rows, n, k * payload).data());
        if (!good || state != sample_state::good)
            ++spoilt.damaged;
        else
            spoilt.singular += is_singular(size, link);
    }
    return spoilt;
}

size_t choose_stream(antennas size,
                     const design_options& options,
                     size_t count,
                     channel_stream channels,
                     cf* A,
                     search_budget& budget)
{
    return choose_run(size, options, count, channels, A, budget).total();
}

size_t filter_stream(antennas size,
                     const design_options& options,
                     size_t payload,
                     size_t count,
                     const cf* const* in,
                     channel_stream channels,
                     const cf* given_A,
                     filtered_output out,
                     search_budget& budget)
{
    return filter_run(size, options, payload, count, in, channels, given_A, out, budget)
        .total();
}

void slice_stream(const qam& constellation,
                  int n,
                  size_t payload,
                  size_t count,
                  filtered_input in,
                  uint8_t* const* residues,
                  search_budget& budget)
{
    filter_design receiver;
    for (size_t k = 0; k < count; ++k) {
        read_receiver(n, in, k, receiver);
        slice(constellation,
              n,
              receiver,
              advance(in.rows, n, k * payload).data(),
              payload,
              advance(residues, n, k * payload).data(),
              budget);
    }
}

size_t solve_stream(const qam& constellation,
                    int n,
                    size_t payload,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* const* labels)
{
    return for_each_inverse(n, count, A, [&](size_t k, const modular_inverse& inverse) {
        solve(constellation,
              n,
              inverse,
              advance(residues, n, k * payload).data(),
              payload,
              advance(labels, n, k * payload).data());
    });
}

} // namespace gr::intforce::core
