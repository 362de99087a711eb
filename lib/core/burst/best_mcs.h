// SPDX-License-Identifier: GPL-3.0-or-later
// The fastest format that a burst's channel, noise and distortion would carry.
#pragma once

#include "report.h"

namespace gr::intforce::core::burst {

//! 1 if none would.
int best_mcs(const report& r);

} // namespace gr::intforce::core::burst
