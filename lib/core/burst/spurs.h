// SPDX-License-Identifier: GPL-3.0-or-later
// Steady tones, taken out of the samples before anything else looks at them.
#pragma once

#include "tone.h"

namespace gr::intforce::core::burst {

//! Finds up to four tones and subtracts them. It costs a periodogram now and then while
//! there are none.
class spur_canceller
{
public:
    explicit spur_canceller(int n_rx);

    //! In place, without delay, and whatever the cuts between calls. The samples must be
    //! finite.
    void cancel(cf* const* antennas, size_t count);

private:
    void end_stretch();
    void search();
    bool adopt(double frequency, const std::vector<cd>& dc);

    int d_n_rx;
    size_t d_position = 0;     //!< within the period of the searches
    std::vector<tone> d_tones; //!< none, or DC and then the others
    std::vector<tone::stretch> d_heard, d_expected;
    std::vector<std::vector<cf>> d_frame;
    std::vector<float> d_spectrum;
};

} // namespace gr::intforce::core::burst
