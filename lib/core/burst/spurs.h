// SPDX-License-Identifier: GPL-3.0-or-later
// Steady tones, taken out of the samples before anything else looks at them.
#pragma once

#include "tone_tracker.h"
#include <optional>

namespace gr::intforce::core::burst {

//! Finds up to four tones and subtracts them. It costs a periodogram now and then while
//! there are none.
class spur_canceller
{
public:
    explicit spur_canceller(int n_rx);

    //! In place, without delay, and whatever the cuts between calls. The samples must be
    //! finite. Three searches in four are skipped while the samples are known to be
    //! `toneless`.
    void cancel(cf* const* antennas, size_t count, bool toneless = false);

    //! How many samples come before the one that sets off the next search; at least one.
    size_t until_search() const;

    //! Starts afresh, but knows the tones in the samples that will come next. They
    //! otherwise cost the bursts in the first 4,096 samples.
    void preview(const cf* const* antennas, size_t count);

private:
    using frame = std::vector<std::vector<cf>>;

    std::optional<double>
    look(const frame& samples, bool weighted, int first, int count, std::vector<cd>& dc);
    void search(bool weighted);
    tone_tracker follow(const std::vector<double>& frequencies,
                        const std::vector<cd>& dc);

    int d_n_rx;
    size_t d_position = 0; //!< within the period of the searches
    size_t d_searches = 0;
    int d_skipped = 0; //!< searches in a row
    tone_tracker d_tracker;
    std::vector<tone_tracker::wide_block> d_heard;
    frame d_frame, d_rest; //!< without the known tones; and without the new ones too
    std::vector<float> d_spectrum;
};

//! Subtracts steady tones from finite samples, in place, as the synchronizer does.
void cancel_tones(cf* const* antennas, int n_rx, size_t count);

} // namespace gr::intforce::core::burst
