// SPDX-License-Identifier: GPL-3.0-or-later
// Successive integer forcing (Ordentlich, Erez and Nazer, 2013).
#include "sum_decoders.h"

namespace gr::intforce::core {

row_decoder::row_decoder(const received_codeword& word)
    : d_errors((2 * word.streams() + 1) * word.stride())
{
}

void row_decoder::begin(bool cancels)
{
    d_rail = 0;
    d_cancels = cancels;
}

rail_sum row_decoder::next(const received_codeword& word, float* soft)
{
    const int n = word.streams();
    word.for_each_span([&](const auto& span) {
        parity_kernels().rail_parity(span,
                                     d_rail,
                                     word.shrinkage(),
                                     d_cancels ? d_errors.data() : nullptr,
                                     &d_errors[2 * n * word.stride()],
                                     soft);
    });
    d_last_row = d_rail / 2 == n - 1;
    return sum_in_rail(word.common_A(), n, d_rail++);
}

void row_decoder::take(const received_codeword& word, const uint8_t* codeword)
{
    float* const even = &d_errors[(d_rail - 1) * word.stride()];
    const float* const odd = &d_errors[2 * word.streams() * word.stride()];
    parity_kernels().select(&even, &odd, 1, word.length(), codeword);
}

} // namespace gr::intforce::core
