// SPDX-License-Identifier: GPL-3.0-or-later
// The codes that can be chosen by name.
#pragma once

#include "codes.h"

#include <array>
#include <memory>

namespace gr::intforce::core {

struct named_code {
    std::string name;
    int header_number;         //!< in a burst's format, and its header before version 3
    int first_version;         //!< of the burst waveform
    size_t least_burst_length; //!< of a codeword in a burst
    int narrow_group; //!< the group that suits a precoder and an uncoded top level

    //! A code of this family for any of the rates below but "1". Null for no code.
    std::shared_ptr<binary_code> (*make)(size_t length, const std::string& rate);

    std::string rate; //!< message bits for each bit sent, tails aside

    //! For 4- to 256-QAM, the rate of each level, lowest first; none if it is not
    //! offered.
    std::array<std::vector<std::string>, 4> levels;

    //! 1 to 9 for the formats of waveform 3, whose two streams alternate between the
    //! antennas from one interval to the next; otherwise 0.
    int mcs = 0;

    bool is_code() const { return make; }
    double rate_value() const;
};

const std::vector<named_code>& code_table();

constexpr int highest_mcs = 9;

//! Throws std::invalid_argument unless `mcs` is 1 to 9.
const named_code& mcs_code(int mcs);
int mcs_order(int mcs);

//! Throws std::invalid_argument, listing the names, if `name` is not one.
const named_code& find_code(const std::string& name);

} // namespace gr::intforce::core
