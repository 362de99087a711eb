// SPDX-License-Identifier: GPL-3.0-or-later
// What the synchronizer tells the other stages, as items of a stream.
#pragma once

#include "synchronizer.h"

namespace gr::intforce::core::burst {

//! One item for each burst, which sizes it on every other stream. All zero if it has no
//! payload.
struct format_item {
    int32_t known_symbols, symbols, intervals;
    int32_t length, order, code, group, precoder,
        retrain; //!< code and precoder by their numbers
};

format_item format_of(const layout* shape);

//! Null for a burst without a payload, and for anything that format_of() does not write.
std::shared_ptr<const layout> layout_of(const format_item& item);

//! What a burst has on a stream between the stages.
enum class share {
    one,
    subcarriers, //!< known symbols and payload
    payload,
    intervals,
    matrices,
    uncoded_payload,
    //! A stage gives one zero for a burst that it passes by. A sink ends with its first
    //! empty input, so none may run dry early.
    uncoded_bytes,
    coded_bytes,
};

size_t items_of(const layout* shape, share which);

//! A radio's time.
struct instant {
    uint64_t seconds;
    double fraction;
};

//! What goes straight to the assembler.
struct stamped_report {
    report result;
    std::shared_ptr<const layout> shape;
    uint64_t serial = 0, bad_samples = 0;
    double sample_rate = 0; //!< in hertz, if it is known
    std::optional<instant> time;
};

constexpr size_t report_item_bytes = 16;

size_t report_items(int n_rx);
void write_report(const stamped_report& message, uint8_t* items);

//! Returns how many items it took: 0 if `count` is too few, and 1 if they begin no
//! report.
size_t read_report(const uint8_t* items, size_t count, stamped_report& message);

} // namespace gr::intforce::core::burst
