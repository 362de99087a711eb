// SPDX-License-Identifier: GPL-3.0-or-later
#include "design.h"

namespace gr::intforce::core {

method parse_method(const std::string& name)
{
    for (const method_row& row : method_table)
        if (name == row.name)
            return row.id;
    std::string all;
    for (const method_row& row : method_table)
        all += (all.empty() ? "" : ", ") + std::string(row.name);
    throw std::invalid_argument("method='" + name + "' is not one of " + all);
}

} // namespace gr::intforce::core
