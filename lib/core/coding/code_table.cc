// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_table.h"
#include "ldpc.h"
#include "multilevel.h"
#include "spread_code.h"

#include <stdexcept>

namespace gr::intforce::core {
namespace {

template <class Code>
std::shared_ptr<binary_code> make(size_t length, const std::string& rate)
{
    return std::make_shared<Code>(length, rate);
}

std::shared_ptr<binary_code> make_spread(size_t length, const std::string& rate)
{
    return std::make_shared<spread_code>(make<ldpc_code>(length, rate));
}

//! The number of levels gives the order.
named_code
mcs_row(int mcs, const std::string& rate, const std::vector<std::string>& levels)
{
    named_code row{ "mcs-" + std::to_string(mcs),
                    4 + mcs,
                    3,
                    ldpc_code::min_length,
                    48,
                    make_spread,
                    rate,
                    {},
                    mcs };
    row.levels[levels.size() - 1] = levels;
    return row;
}

} // namespace

double named_code::rate_value() const
{
    return is_code() ? std::stod(rate) / std::stod(rate.substr(rate.find('/') + 1)) : 1;
}

// Each level has 6 dB more margin than the one below, so the redundancy goes to the
// lowest. Stored bursts depend on every value.
const std::vector<named_code>& code_table()
{
    using rates = std::vector<std::string>;
    // clang-format off
    static const std::vector<named_code> table{
        { "none", 0, 1, 32, 48, nullptr, "1", {} },
        { "cc-1/2", 1, 1, 32, 4, make<convolutional_code>, "1/2",
          { rates{ "1/2" }, rates{ "1/4", "3/4" } } },
        { "cc-3/4", 2, 1, 32, 4, make<convolutional_code>, "3/4",
          { rates{ "3/4" }, rates{ "1/2", "1" }, rates{ "1/2", "3/4", "1" },
            rates{ "1/4", "3/4", "1", "1" } } },
        { "ldpc-1/2", 3, 2, ldpc_code::min_length, 48, make<ldpc_code>, "1/2",
          { rates{ "1/2" }, rates{ "1/6", "5/6" } } },
        { "ldpc-3/4", 4, 2, ldpc_code::min_length, 48, make<ldpc_code>, "3/4",
          { rates{ "3/4" }, rates{ "7/12", "11/12" }, rates{ "1/3", "11/12", "1" },
            rates{ "1/6", "5/6", "1", "1" } } },
        mcs_row(1, "1/2", { "1/2" }),
        mcs_row(2, "3/4", { "3/4" }),
        mcs_row(3, "1/2", { "3/16", "13/16" }),
        mcs_row(4, "3/4", { "7/12", "11/12" }),
        mcs_row(5, "2/3", { "7/24", "19/24", "11/12" }),
        mcs_row(6, "3/4", { "11/24", "7/8", "11/12" }),
        mcs_row(7, "5/6", { "2/3", "11/12", "11/12" }),
        mcs_row(8, "3/4", { "1/3", "5/6", "11/12", "11/12" }),
        mcs_row(9, "5/6", { "7/12", "11/12", "11/12", "11/12" }),
    };
    // clang-format on
    return table;
}

const named_code& mcs_code(int mcs)
{
    for (const named_code& row : code_table())
        if (row.mcs && row.mcs == mcs)
            return row;
    throw std::invalid_argument("mcs=" + std::to_string(mcs) + " is not from 1 to 9");
}

int mcs_order(int mcs)
{
    int order = 4;
    for (const auto* levels = mcs_code(mcs).levels.data(); levels->empty(); ++levels)
        order *= 4;
    return order;
}

const named_code& find_code(const std::string& name)
{
    for (const named_code& row : code_table())
        if (row.name == name)
            return row;
    std::string all;
    for (const named_code& row : code_table())
        all += (all.empty() ? "" : ", ") + row.name;
    throw std::invalid_argument("code='" + name + "' is not one of " + all);
}

level_codes
codes_by_name(const std::string& code, const qam& constellation, size_t length)
{
    const named_code& row = find_code(code);
    const int index = constellation.bits - 1;
    if (row.is_code() && row.levels[index].empty()) {
        std::string others;
        for (const named_code& other : code_table())
            if (!other.mcs && !other.levels[index].empty())
                others += (others.empty() ? "" : " or ") + other.name;
        throw std::invalid_argument(
            "code='" + code + "' is not supported with order=" +
            std::to_string(constellation.levels * constellation.levels) + "; use " +
            others + ", which carries as much with the next smaller order");
    }
    level_codes codes;
    for (const std::string& rate : row.levels[index])
        codes.push_back(rate == "1" ? std::make_shared<trivial_code>(length)
                                    : row.make(length, rate));
    return codes;
}

} // namespace gr::intforce::core
