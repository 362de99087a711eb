// SPDX-License-Identifier: GPL-3.0-or-later
// The multilevel decoder with codes that a test supplies, for own_codes.py.
#include "coding/multilevel.h"

using namespace gr::intforce::core;

using encoder = void (*)(int level, const uint8_t* message, uint8_t* codeword);
using decoder = void (*)(int level, const float* soft, uint8_t* message);
using quick_decoder = bool (*)(int level, const int8_t* soft, uint8_t* message);

namespace {

struct called_code : binary_code {
    size_t length() const override { return n; }
    size_t dimension() const override { return k; }
    void encode(const uint8_t* from, uint8_t* to) override { encodes(level, from, to); }
    void decode(const float* from, uint8_t* to) override { decodes(level, from, to); }
    bool has_quick_decoder() const override { return tries; }
    bool decode_quickly(const int8_t* from, uint8_t* to) override
    {
        return tries && tries(level, from, to);
    }

    int level;
    size_t n, k;
    encoder encodes;
    decoder decodes;
    quick_decoder tries;
};

} // namespace

extern "C" void decode(int n,
                       int order,
                       int group,
                       int symbols,
                       const int* dimensions,
                       encoder encodes,
                       decoder decodes,
                       quick_decoder tries,
                       const cf* By,
                       const cf* A,
                       const float* rules,
                       uint8_t* messages)
{
    level_codes codes;
    for (int level = 0; level < qam(order).bits; ++level) {
        const auto code = std::make_shared<called_code>();
        code->level = level;
        code->n = group * symbols;
        code->k = dimensions[level];
        code->encodes = encodes;
        code->decodes = decodes;
        code->tries = tries;
        codes.push_back(code);
    }
    const cf* rows[max_antennas];
    for (int i = 0; i < n; ++i)
        rows[i] = By + i * group * symbols;
    multilevel_codec codec(n, qam(order), codes, group, symbols);
    const size_t length = symbols, rule_step = 1 + n + 2 * n * n;
    search_budget budget;
    codec.load({ 0, length, rows, length, 1, A, rules, rule_step });
    codec.decode(messages, budget);
}
