// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/rows.h"
#include "detection/runs.h"

namespace gr::intforce::core {

size_t solve_stream(frame& format,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* data)
{
    const int n = format.n_tx();
    return for_each_inverse(n, count, A, [&](size_t k, const modular_inverse& inverse) {
        format.from_residues(inverse,
                             advance(residues, n, k * format.symbols()).data(),
                             data + k * format.n_bytes());
    });
}

void decode_stream(
    frame& format, size_t count, filtered_input in, uint8_t* data, search_budget& budget)
{
    const int n = format.n_tx();
    filter_design receiver;
    for (size_t k = 0; k < count; ++k) {
        read_receiver(n, in, k, receiver);
        format.from_rows(receiver,
                         advance(in.rows, n, k * format.symbols()).data(),
                         budget,
                         data + k * format.n_bytes());
    }
}

} // namespace gr::intforce::core
