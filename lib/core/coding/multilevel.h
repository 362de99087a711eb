// SPDX-License-Identifier: GPL-3.0-or-later
// Multilevel coding: integer combinations of its codewords can be decoded before A is
// inverted.
#pragma once

#include "codes.h"
#include "sum_decoders.h"

#include <memory>

namespace gr::intforce::core {

//! One code for each bit of a rail's natural label, lowest first; all of one length.
using level_codes = std::vector<std::shared_ptr<binary_code>>;

/*!
 * The levels that a row of code_table() names for a constellation, or none for "none".
 * Throws std::invalid_argument for any other name, and for pairings that are not
 * supported.
 */
level_codes
codes_by_name(const std::string& code, const qam& constellation, size_t length);

/*!
 * Each real rail (I or Q of one antenna) carries s = c0 + 2 c1 + ..., with one codeword c
 * for each level. Modulo 2, any sum of the rails' c0 is a codeword, and a row of A s is
 * such a sum. The decoder finds 2 n independent sums, solves for c0, subtracts A c0,
 * halves, and goes on to the next level.
 *
 * The codewords run over `group` intervals: place p is symbol p / group of interval
 * p % group. Each interval may have its own A, which is slow unless there are two
 * streams. Message bits are ordered by level, then stream, then I before Q.
 *
 * If it `alternates`, the two streams change antennas in the odd intervals. Only the
 * codec knows: the filter sees the antennas as they are.
 */
class multilevel_codec
{
public:
    multilevel_codec(int n,
                     qam constellation,
                     level_codes codes,
                     size_t group,
                     size_t symbols,
                     bool alternates = false);

    size_t message_bits() const;

    //! Writes the points of interval g and antenna i from x + (g * n + i) * symbols on.
    void encode(const uint8_t* message, cf* x);

    //! Takes the next symbols of every interval. This may allocate.
    void load(const group_rows& some) { d_word.load(some); }

    //! Decodes the symbols loaded.
    void decode(uint8_t* message, search_budget& budget);

private:
    void encode_level(binary_code& code, const uint8_t* message);
    template <class Decoder>
    void decode_sums(Decoder& decoder, binary_code& code, uint8_t* message);
    bool decode_by_slicing(binary_code& code, uint8_t* message);
    void decode_level(binary_code& code, uint8_t* message, search_budget& budget);

    qam d_constellation;
    level_codes d_codes;
    received_codeword d_word;
    row_decoder d_by_rows;
    class_decoder d_by_classes;
    search_decoder d_by_search;
    aligned_floats d_soft;
    std::vector<int8_t> d_sliced;
    std::vector<uint8_t> d_messages, d_codewords;
};

} // namespace gr::intforce::core
