// SPDX-License-Identifier: GPL-3.0-or-later
// Where a burst's payload lies, and how it is cut into frames and into intervals.
#pragma once

#include "coding/frame.h"
#include "header.h"
#include "waveform.h"

namespace gr::intforce::core::burst {

//! Steps through a group so that neighbouring code bits fade apart. Coprime to its size.
constexpr int stride(int group)
{
    return group == 48 ? 11 : group == 24 ? 7 : group == 12 ? 5 : group == 8 ? 3 : 1;
}

//! The row of a table that a header means by a number; null if there is none.
template <typename Row>
const Row* numbered(const std::vector<Row>& table, int number)
{
    for (const Row& row : table)
        if (row.header_number == number)
            return &row;
    return nullptr;
}

struct layout {
    //! No burst has more items than this on any stream between the stages.
    static constexpr int most_items = 53248;

    //! `fields` must be such as pack() takes. On a `still` channel the rows are longer.
    explicit layout(const header& fields, bool still = false);

    //! The same from a cache that all threads share. Throws as pack() does.
    static std::shared_ptr<const layout> of(const header& fields, bool still = false);

    //! Payload symbols that the receiver takes H to be constant over: 48 intervals.
    struct row {
        int first, count;
    };

    //! Payload symbols that 48 / group frames span, and the rows that they are cut into.
    struct section {
        int first, count;
        int first_row, end_row;
    };

    //! Which of the burst's OFDM symbols carries this payload symbol.
    int place(int symbol) const
    {
        return first_payload_symbol + symbol +
               (fields.retrain ? symbol / fields.retrain * retraining_symbols : 0);
    }

    //! Which OFDM symbol is the first of retraining k.
    int retraining_place(int k) const
    {
        return place(std::min((k + 1) * fields.retrain, symbols) - 1) + 1;
    }

    //! Which OFDM symbol is known symbol p, and where the middle of a row lies.
    int known_place(int p) const;
    double middle(const row& r) const
    {
        return (place(r.first) + place(r.first + r.count - 1)) / 2.0;
    }

    int known_symbols() const
    {
        return opening_symbols + retrainings * retraining_symbols;
    }
    int end() const
    {
        return first_payload_symbol + symbols + retrainings * retraining_symbols;
    }
    int samples() const { return end() * symbol_size + guard_samples; }
    int intervals() const { return n_data * rows.size(); }

    //! The data subcarrier of a frame's interval, numbered through a section's frames.
    int subcarrier(int interval) const
    {
        return interval - interval % group + interval * stride(group) % group;
    }

    header fields; //!< without the sequence number
    const precoder* precoding;
    bool coded;
    int group;
    int sequence_bytes; //!< what the payload carries of the sequence number
    int symbols;        //!< of payload
    int retrainings;
    size_t bytes; //!< in all the frames
    std::vector<section> sections;
    std::vector<row> rows;
};

//! The last few shapes of frame that one stage has met.
class frame_cache
{
public:
    //! Valid until the next call.
    frame& get(const layout& burst, const layout::section& part);

private:
    struct entry {
        int order;
        std::string code;
        frame value;
    };
    std::vector<entry> d_entries;
};

} // namespace gr::intforce::core::burst
