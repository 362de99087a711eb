// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoder.h"

#include <stdexcept>

namespace gr::intforce::core {
namespace {

/*!
 * Belfiore, Rekaya and Viterbo (2005). With t the golden ratio, t' = 1 - t, a = 1 + i t'
 * and a' = 1 + i t, the antennas send a (s0 + t s1) and i a' (s2 + t' s3), and then a (s2
 * + t s3) and a' (s0 + t' s1), all over sqrt(5).
 */
std::vector<cd> golden_generator()
{
    const double root = std::sqrt(5.0), t = (1 + root) / 2, u = 1 - t;
    const cd a = cd(1, u) / root, b = cd(1, t) / root, ib = cd(0, 1) * b;
    return { a, a * t, 0, 0, 0, 0, ib, ib * u, 0, 0, a, a * t, b, b * u, 0, 0 };
}

} // namespace

void precoder::check(int transmitters, size_t symbols) const
{
    if (n_tx && transmitters != n_tx)
        throw std::invalid_argument("precoder='" + name +
                                    "' needs n_tx=" + std::to_string(n_tx) + ", not " +
                                    std::to_string(transmitters));
    if (symbols % uses)
        throw std::invalid_argument("precoder='" + name + "' needs a multiple of " +
                                    std::to_string(uses) + " payload symbols, not " +
                                    std::to_string(symbols));
}

const std::vector<precoder>& precoder_table()
{
    static const std::vector<precoder> table{ { "none", 0, 0, 1, {} },
                                              { "golden", 1, 2, 2, golden_generator() } };
    return table;
}

const precoder& find_precoder(const std::string& name)
{
    for (const precoder& row : precoder_table())
        if (row.name == name)
            return row;
    std::string all;
    for (const precoder& row : precoder_table())
        all += (all.empty() ? "" : ", ") + row.name;
    throw std::invalid_argument("precoder='" + name + "' is not one of " + all);
}

} // namespace gr::intforce::core
