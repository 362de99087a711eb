// SPDX-License-Identifier: GPL-3.0-or-later
// The run-time choice of vector instructions.
#pragma once

#include <string>
#include <vector>

namespace gr::intforce::core {

//! The sets that this build has and this processor runs, slowest first.
std::vector<std::string> instruction_sets();

//! The set in use: the fastest, unless use_instruction_set() chose another.
std::string instruction_set();

//! Switches every kernel to one of instruction_sets(); throws std::invalid_argument
//! otherwise.
void use_instruction_set(const std::string& name);

} // namespace gr::intforce::core
