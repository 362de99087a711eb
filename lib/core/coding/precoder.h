// SPDX-License-Identifier: GPL-3.0-or-later
// Linear precoding over several channel uses (Ordentlich and Erez, arXiv 1301.6393).
#pragma once

#include "types.h"

#include <string>
#include <vector>

namespace gr::intforce::core {

/*!
 * A unitary map from `uses` times n_tx streams to the antennas over `uses` successive
 * channel uses. The receiver sees those streams through diag(H, ..., H) times
 * `generator`.
 */
struct precoder {
    std::string name;
    int header_number; //!< in a burst's header
    int n_tx;          //!< the transmit antennas that it needs, or 0 for any
    int uses;
    std::vector<cd> generator; //!< row t * n_tx + a is antenna a at use t; empty for none

    bool is_plain() const { return uses == 1; }

    //! Throws std::invalid_argument unless it suits `symbols` uses of so many antennas.
    void check(int transmitters, size_t symbols) const;
};

const std::vector<precoder>& precoder_table();

inline const precoder& no_precoder() { return precoder_table().front(); }

//! Throws std::invalid_argument, listing the names, if `name` is not one.
const precoder& find_precoder(const std::string& name);

} // namespace gr::intforce::core
