// SPDX-License-Identifier: GPL-3.0-or-later
// Bytes to constellation points, and received samples back to bytes.
#pragma once

#include "detection/detection.h"
#include "multilevel.h"
#include "precoder.h"

#include <optional>

namespace gr::intforce::core {

/*!
 * The payload of `group` intervals of `symbols` vectors each. On OFDM an interval is a
 * subcarrier.
 *
 * The bytes are scrambled by x^23 + x^18 + 1 from the state 0x5A5A5A, and taken highest
 * bit first. Uncoded, they fill the Gray labels of one antenna after another, interval by
 * interval, and each interval has its own A. Coded, see multilevel_codec. Bits left over
 * carry the scrambler alone.
 *
 * With a precoder, all of that applies to streams() antennas and vectors() symbols, which
 * the precoder then spreads over n_tx() antennas and symbols() channel uses.
 *
 * An object keeps scratch space, so each thread needs its own. Bad samples throw nothing.
 */
class frame
{
public:
    static constexpr size_t max_symbols = 1 << 20; //!< of group * symbols

    //! Throws std::invalid_argument if the code does not suit the order, or no byte would
    //! fit.
    frame(int n_tx,
          int order,
          const std::string& code,
          size_t symbols,
          size_t group,
          const precoder& precoding);

    int n_tx() const { return d_n / d_precoder->uses; }
    size_t symbols() const { return d_symbols * d_precoder->uses; }
    int streams() const { return d_n; }
    size_t vectors() const { return d_symbols; }
    const precoder& precoding() const { return *d_precoder; }
    size_t group() const { return d_group; }
    size_t n_bytes() const { return d_bytes; }
    bool coded() const { return d_codec.has_value(); }

    //! x is (group, n_tx, symbols).
    void encode(const uint8_t* data, cf* x);

    //! Some vectors of one interval of the group.
    struct piece {
        size_t interval, first, count;
    };

    //! Decoding: an uncoded frame takes the residues of A s, and a coded one the rows of
    //! B y, a piece at a time. finish() then writes the bytes. take_residues() returns
    //! what solve() does.
    size_t take_residues(piece where, const cf* A, const uint8_t* const* residues);
    void take_rows(const group_rows& some) { d_codec->load(some); }
    void finish(uint8_t* data, search_budget& budget);

private:
    int label_bits() const { return coded() ? 1 : 2 * d_constellation.bits; }

    const precoder* d_precoder;
    int d_n;
    qam d_constellation;
    size_t d_symbols, d_group, d_bytes;
    std::optional<multilevel_codec> d_codec;
    std::vector<uint8_t> d_scrambler, d_packed;
    std::vector<uint8_t> d_labels; //!< or, with a code, the message bits
    std::vector<cf> d_points, d_spread;
};

} // namespace gr::intforce::core
