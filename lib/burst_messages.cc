// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_messages.h"
#include "burst/best_mcs.h"
#include "coding/code_table.h"

namespace gr::intforce {

using namespace core::burst;

namespace {

pmt::pmt_t
with(const std::string& key, const pmt::pmt_t& value, const pmt::pmt_t& entries)
{
    return pmt::acons(pmt::intern(key), value, entries);
}

pmt::pmt_t with_levels(const std::vector<double>& levels, const pmt::pmt_t& entries)
{
    return with("level_dbfs", pmt::init_f64vector(levels.size(), levels), entries);
}

//! All of a PDU's metadata but for the channel and the levels.
pmt::pmt_t metadata_of(const stamped_report& message)
{
    const report& r = message.result;
    pmt::pmt_t entries = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        entries = with(key, value, entries);
    };
    add("sequence", pmt::from_long(r.fields.sequence));
    if (const int mcs = core::find_code(r.fields.code).mcs)
        add("mcs", pmt::from_long(mcs));
    else
        add("mcs", pmt::PMT_NIL);
    add("best_mcs", pmt::from_long(best_mcs(r)));
    add("order", pmt::from_long(r.fields.order));
    add("code", pmt::intern(r.fields.code));
    add("precoder", pmt::intern(r.fields.precoder));
    add("retrain", pmt::from_long(r.fields.retrain));
    add("snr_db", pmt::from_double(snr_db(r)));
    add("evm_db", pmt::from_double(evm_db(r)));
    add("carrier_offset", pmt::from_double(r.carrier_offset));
    if (message.sample_rate)
        add("carrier_offset_hz",
            pmt::from_double(r.carrier_offset * message.sample_rate));
    add("clock_offset_ppm", pmt::from_double(1e6 * r.clock_offset));
    add("sample_offset", pmt::from_long(r.offset));
    if (r.fields.retrain)
        add("channel_change_db", pmt::from_double(channel_change_db(r)));
    if (message.time)
        add("rx_time",
            pmt::make_tuple(pmt::from_uint64(message.time->seconds),
                            pmt::from_double(message.time->fraction)));
    return entries;
}

pmt::pmt_t pdu_of(const stamped_report& message)
{
    const report& r = message.result;
    const pmt::pmt_t channel = pmt::init_c32vector(r.H.size(), r.H.data());
    return pmt::cons(
        with("channel", channel, with_levels(level_dbfs(r), metadata_of(message))),
        pmt::init_u8vector(r.payload.size(), r.payload.data()));
}

} // namespace

size_t publish_packets(const back_end& end,
                       gr::basic_block& block,
                       const std::vector<bool>& fresh)
{
    static const pmt::pmt_t port = pmt::intern("pdus");
    size_t bytes = 0;
    for (size_t i = 0; i < end.arrived().size(); i++) {
        const stamped_report& message = end.arrived()[i];
        if (fresh.at(i) && message.result.crc_ok) {
            block.message_port_pub(port, pdu_of(message));
            bytes += message.result.payload.size();
        }
    }
    return bytes;
}

pmt::pmt_t status_of(const back_end& end,
                     const std::map<std::string, long>& counters,
                     const std::map<std::string, double>& rates)
{
    pmt::pmt_t entries = end.latest() ? metadata_of(*end.latest()) : pmt::make_dict();
    if (!end.levels_dbfs().empty())
        entries = with_levels(end.levels_dbfs(), entries);
    for (const auto& [name, count] : counters)
        entries = with(name, pmt::from_long(count), entries);
    for (const auto& [name, rate] : rates)
        entries = with(name, pmt::from_double(rate), entries);
    return entries;
}

} // namespace gr::intforce
