// SPDX-License-Identifier: GPL-3.0-or-later
// Multilevel coding: integer combinations of its codewords can be decoded before A is
// inverted.
#pragma once

#include <gnuradio/intforce/core/codes.h>
#include <gnuradio/intforce/core/design.h>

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
 * for each level. Modulo 2, a row of A s is a sum of the rails' c0, and so a codeword.
 * The decoder finds those, inverts A modulo 2, subtracts A c0, halves, and goes on to the
 * next level.
 *
 * The codewords run over `group` intervals, which share one A: place p is symbol p /
 * group of interval p % group. Message bits are ordered by level, then antenna, then I
 * before Q.
 */
class multilevel_codec
{
public:
    multilevel_codec(
        int n, qam constellation, level_codes codes, size_t group, size_t symbols);

    size_t message_bits() const;

    //! Writes the points of interval g and antenna i from x + (g * n + i) * symbols on.
    void encode(const uint8_t* message, cf* x);

    //! Takes the rows of B y of one interval of the group.
    void load(size_t interval,
              const filter_design& receiver,
              const cf* const* rows,
              search_budget& budget);

    /*!
     * The same for `count` of its symbols, where B changes along a codeword. Load these
     * symbols of every interval before the next ones. This may allocate.
     */
    void load(size_t interval,
              size_t first,
              size_t count,
              const filter_design& receiver,
              const cf* const* rows,
              search_budget& budget);

    //! Decodes the intervals loaded.
    void decode(uint8_t* message);

private:
    float* rail(std::vector<float>& rails, int index) { return &rails[index * d_length]; }
    void load_linear(size_t interval,
                     size_t first,
                     size_t count,
                     const filter_design& receiver,
                     const cf* const* rows);
    float* coupling(size_t piece, int row, int column)
    {
        return &d_coupling[((piece * d_n + row) * d_n + column) * 2 * d_group];
    }
    const float* without_known_noise(int row, int part);
    void subtract_level(binary_code& code, const uint8_t* message);

    int d_n;
    qam d_constellation;
    level_codes d_codes;
    size_t d_group, d_symbols, d_length;
    cd d_A[max_entries];
    bool d_successive = false;      //!< whether some interval loaded needs cancellation
    std::vector<float> d_estimates; //!< of A s less the levels decoded, by rail
    std::vector<float> d_weights;   //!< by row
    std::vector<float> d_errors;    //!< the noise of rails already decoded
    std::vector<size_t> d_ends;     //!< the symbol at which each piece loaded ends
    std::vector<float> d_coupling;  //!< by piece, entry, part and interval
    std::vector<cf> d_decisions;
    std::vector<float> d_cleaned, d_soft;
    std::vector<uint8_t> d_sums, d_codewords;
};

} // namespace gr::intforce::core
