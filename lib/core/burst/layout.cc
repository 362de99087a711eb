// SPDX-License-Identifier: GPL-3.0-or-later
#include "layout.h"

#include "bytes.h"
#include "coding/code_table.h"
#include <map>
#include <mutex>

namespace gr::intforce::core::burst {
namespace {

// At the Doppler that `retrain` suits, a quarter of it is short enough for H to hold.
constexpr int rows_per_retraining = 4;

constexpr int ceiling(int a, int b) { return (a + b - 1) / b; }

//! The size of part i when `total` is cut into nearly equal parts, the longer ones first.
constexpr int share(int total, int parts, int i)
{
    return total / parts + (i < total % parts);
}

//! What a frame of `vectors` vectors on each subcarrier holds.
size_t frame_bytes(const layout& burst, int vectors)
{
    const qam constellation(burst.fields.order);
    const size_t length = burst.group * vectors;
    size_t rail_bits = burst.coded ? 0 : length * constellation.bits;
    for (const auto& code : codes_by_name(burst.fields.code, constellation, length))
        rail_bits += code->dimension();
    return 2 * n_tx * burst.precoding->uses * rail_bits / 8;
}

} // namespace

layout::layout(const header& given, bool still)
    : fields(given),
      precoding(&find_precoder(given.precoder)),
      sequence_bytes(version_of(given) == 1 ? 0 : 2)
{
    const named_code& code = find_code(fields.code);
    fields.sequence = 0;
    coded = code.is_code();
    group = coded ? fields.group : n_data;

    const int uses = precoding->uses, least = ceiling(code.least_burst_length, group);
    const auto count_sections = [&](int vectors) {
        return coded && fields.retrain && !code.mcs
                   ? std::min(ceiling(vectors * uses, fields.retrain), vectors / least)
                   : 1;
    };
    std::map<int, size_t> known;
    const auto capacity = [&](int vectors) {
        size_t total = 0;
        for (int parts = count_sections(vectors), i = 0; i < parts; i++) {
            const auto [entry, is_new] = known.try_emplace(share(vectors, parts, i));
            if (is_new)
                entry->second = frame_bytes(*this, entry->first);
            total += entry->second * (n_data / group);
        }
        return total;
    };

    // The fewest that hold the bytes, counting up from what the code's rate allows at
    // best.
    const size_t wanted = sequence_bytes + fields.length + crc_bytes;
    const double best =
        n_data * n_tx * uses * 2 * qam(fields.order).bits * code.rate_value() / 8;
    int vectors = std::max<int>(wanted / best, least);
    while ((bytes = capacity(vectors)) < wanted)
        vectors++;
    symbols = vectors * uses;
    retrainings = fields.retrain ? ceiling(symbols, fields.retrain) : 0;

    const int rows_between = still ? 1 : rows_per_retraining;
    const int longest_row =
        fields.retrain ? ceiling(fields.retrain, rows_between * uses) : vectors;
    for (int parts = count_sections(vectors), i = 0, next = 0; i < parts; i++) {
        const int size = share(vectors, parts, i), cuts = ceiling(size, longest_row);
        sections.push_back(
            { next, size * uses, int(rows.size()), int(rows.size()) + cuts });
        for (int j = 0; j < cuts; next += rows.back().count, j++)
            rows.push_back({ next, share(size, cuts, j) * uses });
    }
}

std::shared_ptr<const layout> layout::of(const header& h, bool still)
{
    static std::mutex mutex;
    static std::map<std::tuple<int, int, int, int, std::string, std::string, bool>,
                    std::shared_ptr<const layout>>
        cache;
    const std::lock_guard lock(mutex);
    if (cache.size() > 1024)
        cache.clear();
    const decltype(cache)::key_type key{ h.length, h.order,    h.group, h.retrain,
                                         h.code,   h.precoder, still };
    if (const auto found = cache.find(key); found != cache.end())
        return found->second;
    pack(h);
    return cache[key] = std::make_shared<layout>(h, still);
}

int layout::known_place(int p) const
{
    const int later = p - opening_symbols;
    return later < 0 ? sync_symbols + p
                     : retraining_place(later / retraining_symbols) +
                           later % retraining_symbols;
}

frame& frame_cache::get(const layout& burst, const layout::section& part)
{
    const header& fields = burst.fields;
    for (entry& e : d_entries)
        if (e.order == fields.order && e.code == fields.code &&
            int(e.value.group()) == burst.group && int(e.value.symbols()) == part.count &&
            &e.value.precoding() == burst.precoding)
            return e.value;
    if (d_entries.size() == 8)
        d_entries.erase(d_entries.begin());
    d_entries.push_back({ fields.order,
                          fields.code,
                          frame(n_tx,
                                fields.order,
                                fields.code,
                                part.count,
                                burst.group,
                                *burst.precoding) });
    return d_entries.back().value;
}

} // namespace gr::intforce::core::burst
