// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of burst_synchronizer and burst_assembler.
#include "burst/assembler.h"
#include "burst/side_streams.h"
#include "detection/rows.h"
#include "ports.h"
#include <gnuradio/basic_block.h>

#include <cstring>

using namespace core::burst;
using namespace pybind11::literals;

namespace {

//! A synchronizer, and the bursts that wait for room on its outputs.
class front_end
{
public:
    explicit front_end(int n_rx) : d_kernel(n_rx) {}

    //! The radio's time at a sample counted from the next one to be fed.
    void note_time(int64_t ahead, uint64_t seconds, double fraction)
    {
        d_times.push_back({ d_kernel.end() + ahead, { seconds, fraction } });
    }

    void flush() { d_kernel.flush(d_waiting); }

    /*!
     * Takes `count` samples, writes the bursts that fit in `room` samples, and returns
     * the items on each output.
     */
    std::vector<size_t> work(size_t count,
                             const py::list& inputs,
                             double sample_rate,
                             size_t room,
                             const py::list& outputs)
    {
        const int n_rx = d_kernel.n_rx();
        const auto antennas = ports(inputs, count).rows<const cf>(n_rx, 1);
        constexpr size_t side_room = layout::most_items,
                         format_length = sizeof(format_item) / sizeof(int32_t);
        ports out(outputs, 1);
        const auto rows = out.rows<cf>(n_rx, room);
        int32_t* const formats = out.next<int32_t>(side_room * format_length);
        uint8_t* const reports = out.next<uint8_t>(side_room * report_item_bytes);
        const size_t each = report_items(n_rx);
        size_t samples = 0, bursts = 0;
        const auto write = [&] {
            for (; !d_waiting.empty(); d_waiting.pop_front(), bursts++) {
                arrival& burst = d_waiting.front();
                const size_t length = burst.samples.size() / n_rx;
                if (samples + length > room || (bursts + 1) * each > side_room)
                    break;
                for (int r = 0; r < n_rx && length; r++)
                    core::copy_samples(
                        burst.samples.data() + r * length, length, rows[r] + samples);
                samples += length;
                const format_item format = format_of(burst.shape.get());
                std::memcpy(formats + bursts * format_length, &format, sizeof(format));
                const auto time = time_at(burst.result.offset, sample_rate);
                write_report({ std::move(burst.result),
                               burst.shape,
                               d_serial++,
                               bad_samples(),
                               sample_rate,
                               time },
                             reports + bursts * each * report_item_bytes);
            }
        };
        if (count) {
            const py::gil_scoped_release release;
            d_kernel.feed(antennas.data(), count, d_waiting, write);
        }
        write();
        if (d_waiting.empty())
            time_at(d_kernel.horizon(), sample_rate);

        std::vector<size_t> items(n_rx, samples);
        items.insert(items.end(), { bursts, bursts * each });
        return items;
    }

    bool mid_burst() const { return d_kernel.mid_burst(); }
    bool has_waiting() const { return !d_waiting.empty(); }
    uint64_t bad_samples() const { return d_kernel.bad_samples(); }

private:
    //! By the last tag at or before `offset`. The tags before that one are forgotten.
    std::optional<instant> time_at(int64_t offset, double sample_rate)
    {
        while (d_times.size() > 1 && d_times[1].first <= offset)
            d_times.pop_front();
        if (d_times.empty() || d_times[0].first > offset)
            return std::nullopt;
        const auto [sample, time] = d_times[0];
        const double later = time.fraction + (offset - sample) / sample_rate,
                     whole = std::floor(later);
        if (!(std::abs(whole) < 1e18))
            return std::nullopt;
        return instant{ time.seconds + int64_t(whole), later - whole };
    }

    synchronizer d_kernel;
    std::deque<arrival> d_waiting;
    std::deque<std::pair<int64_t, instant>> d_times;
    uint64_t d_serial = 0;
};

pmt::pmt_t
with(const std::string& key, const pmt::pmt_t& value, const pmt::pmt_t& entries)
{
    return pmt::acons(pmt::intern(key), value, entries);
}

pmt::pmt_t levels_of(const report& r)
{
    return pmt::init_f64vector(r.level.size(), level_dbfs(r));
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
    add("order", pmt::from_long(r.fields.order));
    add("code", pmt::intern(r.fields.code));
    add("precoder", pmt::intern(r.fields.precoder));
    add("retrain", pmt::from_long(r.fields.retrain));
    add("snr_db", pmt::from_double(snr_db(r)));
    add("evm_db", pmt::from_double(evm_db(r)));
    add("carrier_offset", pmt::from_double(r.carrier_offset));
    add("carrier_offset_hz", pmt::from_double(r.carrier_offset * message.sample_rate));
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
        with("channel", channel, with("level_dbfs", levels_of(r), metadata_of(message))),
        pmt::init_u8vector(r.payload.size(), r.payload.data()));
}

//! An assembler, with its counts. Only one thread may use it at a time.
class back_end
{
public:
    back_end(bool uncoded, bool coded)
    {
        if (uncoded)
            d_shares.push_back(share::uncoded_bytes);
        if (coded)
            d_shares.push_back(share::coded_bytes);
    }

    /*!
     * Publishes the packets at hand. Returns the items taken of each input; those needed
     * next; the sequence number, intactness and offset of each burst whose header was
     * read; and the name of an input that has the other kind's bytes, if one has.
     */
    py::tuple assemble(gr::basic_block& block, const py::list& inputs)
    {
        const size_t n = d_shares.size();
        ports in(inputs, 0);
        const auto bytes = in.rows<const uint8_t>(n + 1, 0);
        std::vector<size_t> sizes, taken(n + 1), needed(n + 1);
        for (const py::handle buffer : inputs)
            sizes.push_back(py::reinterpret_borrow<py::array>(buffer).size());
        sizes[n] /= report_item_bytes;

        std::vector<std::tuple<uint32_t, bool, int64_t>> heard;
        std::string miswired;
        {
            const py::gil_scoped_release release;
            for (stamped_report message;;) {
                const size_t left = sizes[n] - taken[n];
                needed.assign(n + 1, 1); // every burst has something on every input
                needed[n] =
                    read_report(bytes[n] + taken[n] * report_item_bytes, left, message);
                if (needed[n] == 0) {
                    needed[n] = left + 1;
                    break;
                }
                if (needed[n] == 1) {
                    taken[n]++;
                    d_counts.foreign_items++;
                    continue;
                }
                const layout* const shape = message.shape.get();
                const uint8_t* frames = nullptr;
                bool whole = true;
                for (size_t i = 0; i < n; i++) {
                    const size_t have = sizes[i] - taken[i];
                    needed[i] = items_of(shape, d_shares[i]);
                    whole &= needed[i] <= have;
                    if (!shape || shape->coded != (d_shares[i] == share::coded_bytes))
                        continue;
                    frames = bytes[i] + taken[i];
                    const size_t other = n - 1 - i;
                    const bool frames_elsewhere = other != i &&
                                                  taken[other] < sizes[other] &&
                                                  bytes[other][taken[other]] != 0;
                    if (passed_by(frames, have, needed[i], frames_elsewhere))
                        miswired = shape->coded ? "coded" : "uncoded";
                    if (have == 0) // look at the first byte, even if no more come
                        needed[i] = 1;
                }
                if (!whole)
                    break;
                const report& r = message.result;
                if (conclude(block, message, frames) && r.status == header_status::ok)
                    heard.emplace_back(r.fields.sequence, r.crc_ok, r.offset);
                if (shape)
                    d_latest = std::move(message);
                for (size_t i = 0; i <= n; i++)
                    taken[i] += needed[i];
            }
        }
        return py::make_tuple(taken, needed, heard, miswired);
    }

    py::dict counters() const
    {
        const counts& c = d_counts;
        return py::dict("bursts_found"_a = c.header_failures + c.crc_failures + c.packets,
                        "header_failures"_a = c.header_failures,
                        "crc_failures"_a = c.crc_failures,
                        "packets"_a = c.packets,
                        "unknown_versions"_a = c.unknown_versions,
                        "bad_samples"_a = c.bad_samples,
                        "bytes"_a = c.bytes);
    }

    //! Bursts that had no input, those that vanished on the way, and items that were no
    //! report.
    std::array<uint64_t, 3> mishaps() const
    {
        return { d_counts.unserved, d_counts.vanished, d_counts.foreign_items };
    }

    //! The given counters, the levels of the latest burst, and the other metadata of the
    //! latest that had a payload.
    pmt::pmt_t status(const std::map<std::string, long>& counters) const
    {
        pmt::pmt_t entries = d_latest ? metadata_of(*d_latest) : pmt::make_dict();
        if (d_levels)
            entries = with("level_dbfs", d_levels, entries);
        for (const auto& [name, count] : counters)
            entries = with(name, pmt::from_long(count), entries);
        return entries;
    }

private:
    struct counts {
        uint64_t header_failures = 0, crc_failures = 0, packets = 0, unknown_versions = 0;
        uint64_t bad_samples = 0, bytes = 0, serial = 0;
        uint64_t unserved = 0, vanished = 0, foreign_items = 0;
    };

    /*!
     * Whether an input that should hold a burst's `wanted` bytes holds instead the single
     * zero that a stage gives for a burst of the other kind.
     */
    static bool
    passed_by(const uint8_t* bytes, size_t have, size_t wanted, bool frames_elsewhere)
    {
        if (have == 0 || bytes[0] != 0)
            return false;
        return frames_elsewhere ||
               (have < wanted && size_t(std::count(bytes, bytes + have, 0)) == have);
    }

    //! Returns whether it was a burst at all.
    bool conclude(gr::basic_block& block, stamped_report& message, const uint8_t* frames)
    {
        report& r = message.result;
        counts& c = d_counts;
        c.vanished += std::max(message.serial, c.serial) - c.serial;
        c.serial = message.serial + 1;
        c.bad_samples = message.bad_samples;
        if (!d_kernel.conclude(r, message.shape.get(), frames))
            return false;
        c.unserved += message.shape && !frames;
        c.unknown_versions += r.status == header_status::unknown;
        ++(r.crc_ok                        ? c.packets
           : r.status == header_status::ok ? c.crc_failures
                                           : c.header_failures);
        c.bytes += r.payload.size();
        d_levels = levels_of(r);
        if (r.crc_ok)
            block.message_port_pub(d_port, pdu_of(message));
        return true;
    }

    assembler d_kernel;
    const pmt::pmt_t d_port = pmt::intern("pdus");
    std::vector<share> d_shares;
    counts d_counts;
    std::optional<stamped_report> d_latest;
    pmt::pmt_t d_levels;
};

} // namespace

void bind_burst_ends(py::module_& m)
{
    m.attr("report_item_bytes") = report_item_bytes;
    py::class_<front_end>(m, "Synchronizer")
        .def(py::init<int>())
        .def("note_time", &front_end::note_time)
        .def("flush", &front_end::flush)
        .def("work", &front_end::work)
        .def("mid_burst", &front_end::mid_burst)
        .def("has_waiting", &front_end::has_waiting)
        .def("bad_samples", &front_end::bad_samples);
    py::class_<back_end>(m, "Assembler")
        .def(py::init<bool, bool>())
        .def("assemble", &back_end::assemble)
        .def("counters", &back_end::counters)
        .def("mishaps", &back_end::mishaps)
        .def("status", &back_end::status);
}
