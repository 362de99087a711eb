// SPDX-License-Identifier: GPL-3.0-or-later
// burst_assembler's work: it matches each report with its bytes, and checks the packet.
#pragma once

#include "assembler.h"
#include "side_streams.h"

namespace gr::intforce::core::burst {

//! What the ledger needs of a burst. dsp/burst/heard.py describes the fields.
struct heard {
    uint32_t sequence;
    int64_t offset;
    int samples;
    unsigned rx, tx;
    std::optional<size_t> digest;
};

heard heard_of(const report& r);

//! Only one thread may use it at a time.
class back_end
{
public:
    struct progress {
        std::vector<size_t> taken, needed; //!< items of each input: now, and next
    };
    struct counts {
        uint64_t header_failures = 0, unknown_versions = 0, bad_samples = 0;
        uint64_t unserved = 0;      //!< bursts of a kind that has no input
        uint64_t vanished = 0;      //!< bursts that were lost on the way here
        uint64_t foreign_items = 0; //!< items that were no report
    };

    back_end(bool uncoded, bool coded);

    //! The inputs of bytes, and then that of the reports.
    size_t inputs() const { return d_shares.size() + 1; }

    //! Concludes the bursts that are whole on the inputs, which hold `sizes` bytes.
    progress assemble(const uint8_t* const* bytes, const std::vector<size_t>& sizes);

    //! The bursts of the latest assemble() whose header was read.
    const std::vector<stamped_report>& arrived() const { return d_arrived; }
    //! The latest burst that had a payload.
    const std::optional<stamped_report>& latest() const { return d_latest; }
    //! Those of the latest burst, even if its header failed.
    const std::vector<double>& levels_dbfs() const { return d_levels; }
    const counts& counters() const { return d_counts; }

private:
    void conclude(stamped_report& message, const uint8_t* frames);

    assembler d_kernel;
    std::vector<share> d_shares;
    counts d_counts;
    uint64_t d_serial = 0;
    std::vector<stamped_report> d_arrived;
    std::optional<stamped_report> d_latest;
    std::vector<double> d_levels;
};

} // namespace gr::intforce::core::burst
