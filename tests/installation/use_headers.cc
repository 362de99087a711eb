// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, which calls each installed header as release 0.1 had it.
#include <gnuradio/intforce/clll.h>
#include <gnuradio/intforce/core/batches.h>
#include <gnuradio/intforce/core/burst_decoder.h>
#include <gnuradio/intforce/core/burst_grid.h>
#include <gnuradio/intforce/core/code_table.h>
#include <gnuradio/intforce/core/instruction_set.h>
#include <gnuradio/intforce/core/ldpc.h>
#include <gnuradio/intforce/core/reduction.h>
#include <gnuradio/intforce/core/soft_detection.h>
#include <gnuradio/intforce/core/streams.h>

#include <iostream>
#include <random>

using namespace gr::intforce::core;
using bytes = std::vector<uint8_t>;

std::mt19937 dice(1);
search_budget budget;

void check(bool holds, const char* what)
{
    if (!holds)
        std::cout << what << " went wrong\n";
}

bytes random_values(size_t count, int below)
{
    bytes values(count);
    for (uint8_t& value : values)
        value = dice() % below;
    return values;
}

cd gaussian()
{
    std::normal_distribution<double> normal(0, M_SQRT1_2);
    return { normal(dice), normal(dice) };
}

channel random_channel(int n, double rms)
{
    channel link;
    std::generate_n(link.H, n * n, gaussian);
    std::fill_n(link.noise_rms, n, rms);
    return link;
}

template <class T>
std::vector<T*> rows_of(T* matrix, int n, size_t length)
{
    std::vector<T*> rows;
    for (int i = 0; i < n; ++i)
        rows.push_back(matrix + i * length);
    return rows;
}

std::vector<cf> through(const channel& link, int n, const cf* x, size_t length)
{
    std::vector<cf> y(n * length);
    for (size_t i = 0; i < y.size(); ++i) {
        y[i] = gaussian() * link.noise_rms[0];
        for (int t = 0; t < n; ++t)
            y[i] += cf(link.H[i / length * n + t]) * x[t * length + i % length];
    }
    return y;
}

void detect_labels()
{
    const antennas size(2, 2);
    const qam points(16);
    const channel link = random_channel(2, 1e-3);
    const bytes sent = random_values(2 * 20, 16);
    std::vector<cf> x(sent.size());
    modulate(points, sent.data(), sent.size(), x.data());
    const std::vector<cf> y = through(link, 2, x.data(), 20);
    const double variances[] = { 1e-6, 1e-6 };
    for (const std::string& name : method_names()) {
        const design_options options{ parse_method(name) };
        filter_design receiver;
        bytes one(sent.size()), many(sent.size());
        design(size, link, options, budget, receiver);
        detect(size, points, receiver, y.data(), 20, one.data(), budget);
        detect_batch(size,
                     points,
                     { nullptr, link.H, variances, 0 },
                     0,
                     1,
                     options,
                     budget,
                     y.data(),
                     20,
                     many.data());
        check(one == sent && many == sent, name.c_str());
    }

    std::vector<float> ratios(4 * sent.size());
    soft_detect(size,
                points,
                soft_method::ml,
                link,
                rows_of(y.data(), 2, 20).data(),
                20,
                rows_of(ratios.data(), 2, 80).data(),
                budget);
    for (size_t i = 0; i < ratios.size(); ++i)
        check((ratios[i] < 0) == (sent[i / 4] >> (3 - i % 4) & 1), "soft_detect");
}

//! Each interval has its own channel, and so its own A, or else the one that suits all.
void decode_codeword(int n, bool common)
{
    const antennas size(n, n);
    const qam points(16);
    const size_t group = 6, symbols = 10;
    const multilevel_codec original(
        n, points, codes_by_name("cc-1/2", points, group * symbols), group, symbols);
    multilevel_codec codec = original;
    const bytes sent = random_values(codec.message_bits(), 2);
    std::vector<cf> x(group * n * symbols), rows(n * symbols);
    codec.encode(sent.data(), x.data());

    std::vector<channel> links;
    while (links.size() < group)
        links.push_back(random_channel(n, 0.03));
    filter_design receiver;
    choose_common(size, links.data(), group, {}, budget, receiver.A);
    for (size_t g = 0; g < group; ++g) {
        const std::vector<cf> y = through(links[g], n, &x[g * n * symbols], symbols);
        if (common)
            design_around(size, links[g], method::clll_svd, receiver);
        else
            design(size, links[g], {}, budget, receiver);
        const auto filtered = rows_of(rows.data(), n, symbols);
        apply_filter(size,
                     receiver.B,
                     rows_of(y.data(), n, symbols).data(),
                     symbols,
                     filtered.data());
        codec.load(g, receiver, filtered.data(), budget);
    }
    bytes found(sent.size());
    codec.decode(found.data());
    check(found == sent, "multilevel_codec");
}

void decode_interval(const char* code)
{
    const antennas size(2, 2);
    const channel_estimator estimator(size, 8);
    frame format(2, 4, code, 120);
    const bytes sent = random_values(format.n_bytes(), 256);
    std::vector<cf> payload(2 * 120), x, rows(payload.size());
    format.encode(sent.data(), payload.data());
    for (int i = 0; i < 2; ++i) {
        for (int p = 0; p < 8; ++p)
            x.emplace_back(estimator.pilot_matrix()[8 * i + p]);
        std::copy_n(&payload[120 * i], 120, std::back_inserter(x));
    }
    const channel link = random_channel(2, 0.01);
    const std::vector<cf> y = through(link, 2, x.data(), 128);

    cf H[4], A[4];
    float noise[2], rule[rule_length(2)];
    const auto heard = rows_of(payload.data(), 2, 120),
               filtered = rows_of(rows.data(), 2, 120);
    estimate_stream(
        estimator, 120, 1, rows_of(y.data(), 2, 128).data(), heard.data(), H, noise);
    choose_stream(size, {}, 1, { H, noise }, A, budget);
    cf used[4];
    filter_stream(size,
                  {},
                  120,
                  1,
                  heard.data(),
                  { H, noise },
                  A,
                  { filtered.data(), used, rule },
                  budget);
    bytes found(sent.size()), at_once(sent.size()), room(2 * 120);
    if (format.coded()) {
        decode_stream(format, 1, { filtered.data(), used, rule }, found.data(), budget);
    } else {
        const auto residues = rows_of(room.data(), 2, 120);
        slice_stream(
            qam(4), 2, 120, 1, { filtered.data(), used, rule }, residues.data(), budget);
        solve_stream(format, 1, residues.data(), used, found.data());
    }
    format.decode(2, payload.data(), &link, {}, budget, at_once.data());
    check(found == sent && at_once == sent, code);
}

void decode_burst()
{
    const bytes sent = random_values(100, 256);
    const std::vector<cf> x =
        burst::modulate({ 16, "cc-3/4", burst::n_data, 100, 7 }, sent.data());
    burst::decoder receiver(2);
    std::vector<burst::report> bursts;
    receiver.feed(rows_of(x.data(), 2, x.size() / 2).data(), x.size() / 2, bursts);
    receiver.flush(bursts);
    check(bursts.size() == 1 && bursts[0].payload == sent, "burst::decoder");
}

int main()
{
    for (const std::string& set : instruction_sets()) {
        use_instruction_set(set);
        detect_labels();
        for (const int n : { 2, 3 })
            for (const bool common : { false, true })
                decode_codeword(n, common);
        for (const named_code& row : code_table())
            decode_interval(row.name.c_str());
        decode_burst();
    }
    const cd G[] = { 1, 0, 100, 1 };
    cd reduced[4], U[4];
    reduce_bases(reduction::clll, 0.75, 2, 2, 0, 1, G, reduced, U, budget);
    check(reduced[2] == 0.0 && U[2] == -100.0, "reduce_bases");
    check(ldpc_code(648, "1/2").dimension() == 324, "ldpc_code");
    check(find_precoder("golden").uses == 2, "find_precoder");
    std::cout << gr::intforce::clll::make(2, 2)->name() << "\n";
}
