// SPDX-License-Identifier: GPL-3.0-or-later
#include "side_streams.h"

#include "coding/code_table.h"
#include "stages.h"
#include <cstring>

namespace gr::intforce::core::burst {
namespace {

//! The channel follows it. It never leaves the flowgraph, so it is in the machine's own
//! form.
struct report_head {
    static constexpr uint32_t mark = 0x72666921;

    uint32_t magic, sequence, has_time;
    format_item format;
    readings measured;
    uint64_t serial, bad_samples;
    double sample_rate;
    instant time;
};

} // namespace

format_item format_of(const layout* shape)
{
    if (!shape)
        return {};
    const header& h = shape->fields;
    return { shape->known_symbols(),
             shape->symbols,
             shape->intervals(),
             h.length,
             h.order,
             find_code(h.code).header_number,
             h.group,
             shape->precoding->header_number,
             h.retrain };
}

std::shared_ptr<const layout> layout_of(const format_item& item)
{
    const named_code* const code = numbered(code_table(), item.code);
    const precoder* const precoding = numbered(precoder_table(), item.precoder);
    if (item.intervals <= 0 || !code || !precoding)
        return nullptr;
    try {
        const header fields{ item.order, code->name,      item.group,  item.length,
                             0,          precoding->name, item.retrain };
        const auto still = layout::of(fields, true);
        return still->intervals() == item.intervals ? still : layout::of(fields);
    } catch (const std::invalid_argument&) {
        return nullptr;
    }
}

size_t items_of(const layout* shape, share which)
{
    const bool uncoded = shape && !shape->coded, coded = shape && shape->coded;
    const size_t payload = shape ? n_data * shape->symbols : 0;
    switch (which) {
    case share::subcarriers:
        return shape ? n_used * shape->known_symbols() + payload : 0;
    case share::payload:
        return payload;
    case share::intervals:
        return shape ? shape->intervals() : 0;
    case share::matrices:
        return shape ? shape->intervals() * matrix_items(*shape) : 0;
    case share::uncoded_payload:
        return uncoded ? payload : 0;
    case share::uncoded_bytes:
        return uncoded ? shape->bytes : 1;
    case share::coded_bytes:
        return coded ? shape->bytes : 1;
    default:
        return 1;
    }
}

size_t report_items(int n_rx)
{
    return (sizeof(report_head) + n_used * n_rx * n_tx * sizeof(cf) - 1) /
               report_item_bytes +
           1;
}

void write_report(const stamped_report& message, uint8_t* items)
{
    const report& r = message.result;
    const report_head head{ report_head::mark,
                            r.fields.sequence,
                            message.time.has_value(),
                            format_of(message.shape.get()),
                            r,
                            message.serial,
                            message.bad_samples,
                            message.sample_rate,
                            message.time.value_or(instant{}) };
    std::memset(
        items + (report_items(r.n_rx) - 1) * report_item_bytes, 0, report_item_bytes);
    std::memcpy(items, &head, sizeof(head));
    std::memcpy(items + sizeof(head), r.H.data(), r.H.size() * sizeof(cf));
}

size_t read_report(const uint8_t* items, size_t count, stamped_report& message)
{
    report_head head;
    if (count * report_item_bytes < sizeof(head))
        return 0;
    std::memcpy(&head, items, sizeof(head));
    const int n_rx = head.measured.n_rx;
    if (head.magic != report_head::mark || n_rx < n_tx || n_rx > max_antennas)
        return 1;
    if (count < report_items(n_rx))
        return 0;

    message = stamped_report();
    message.shape = layout_of(head.format);
    message.serial = head.serial;
    message.bad_samples = head.bad_samples;
    message.sample_rate = head.sample_rate;
    if (head.has_time)
        message.time = head.time;
    report& r = message.result;
    static_cast<readings&>(r) = head.measured;
    if (message.shape)
        r.fields = message.shape->fields;
    r.fields.sequence = head.sequence;
    r.H.resize(n_used * n_rx * n_tx);
    std::memcpy(
        static_cast<void*>(r.H.data()), items + sizeof(head), r.H.size() * sizeof(cf));
    return report_items(n_rx);
}

} // namespace gr::intforce::core::burst
