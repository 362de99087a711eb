// SPDX-License-Identifier: GPL-3.0-or-later
#include "budget.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <vector>

namespace gr::intforce::core {

void search_budget::poll()
{
    d_since_poll = 0;
    if (d_poll && d_poll())
        d_limit = d_left = 0;
}

void search_budget::spread(size_t count, int threads, const task& work)
{
    const size_t parts = std::min<size_t>(std::max(threads, 1), count);
    if (parts <= 1)
        return work(0, count, *this);

    struct abandoned {
    };
    std::atomic<bool> abandon{ false };
    std::atomic<bool> hurry{ false };
    const auto run_part = [&, limit = d_limit](size_t part) {
        search_budget own(limit,
                          [&] { return abandon ? throw abandoned{} : hurry.load(); });
        work(count * part / parts, count * (part + 1) / parts, own);
        return own.hits();
    };

    std::vector<std::future<uint64_t>> results;
    try {
        for (size_t part = 0; part < parts; ++part)
            results.push_back(std::async(std::launch::async, run_part, part));
        for (auto& result : results) {
            while (result.wait_for(std::chrono::milliseconds(20)) !=
                   std::future_status::ready)
                hurry = d_poll && d_poll();
            d_hits += result.get();
        }
    } catch (...) {
        abandon = true; // the futures' destructors then join their threads
        throw;
    }
}

} // namespace gr::intforce::core
