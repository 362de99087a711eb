// SPDX-License-Identifier: GPL-3.0-or-later
// The table of methods, by name.
#include "design.h"

namespace gr::intforce::core {

const std::vector<std::string>& method_names()
{
    static const std::vector<std::string> names = [] {
        std::vector<std::string> all;
        for (const method_row& row : method_table)
            all.push_back(row.name);
        return all;
    }();
    return names;
}

method parse_method(const std::string& name)
{
    for (const method_row& row : method_table)
        if (name == row.name)
            return row.id;
    std::string all;
    for (const std::string& known : method_names())
        all += (all.empty() ? "" : ", ") + known;
    throw std::invalid_argument("method='" + name + "' is not one of " + all);
}

} // namespace gr::intforce::core
