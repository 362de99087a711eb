// SPDX-License-Identifier: GPL-3.0-or-later
// Bounds on exponential searches, and the way out of a long batch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

namespace gr::intforce::core {

constexpr uint64_t default_work_limit = 1'000'000;

/*!
 * Counts the tree nodes that a search visits. One search is the choice of one A, the
 * reduction of one basis, or the ML decision on one vector. At the limit it returns its
 * best answer so far.
 */
class search_budget
{
public:
    /*!
     * `poll` is called every few milliseconds of work. It may throw to abandon the batch,
     * or return true to have every remaining search stop at once, as if at its limit.
     */
    explicit search_budget(uint64_t limit = default_work_limit,
                           std::function<bool()> poll = {})
        : d_limit(limit), d_left(limit), d_poll(std::move(poll))
    {
    }

    void begin_search()
    {
        d_left = d_limit;
        d_exhausted = false;
    }

    //! Pays for one node; false once the search has to stop.
    bool take_node()
    {
        if (d_left == 0) {
            d_hits += !d_exhausted;
            d_exhausted = true;
            return false;
        }
        --d_left;
        pass_time(1);
        return true;
    }

    //! Notes work worth about `nodes` nodes that no limit applies to, so that `poll`
    //! still runs.
    void pass_time(uint64_t nodes)
    {
        d_since_poll += nodes;
        if (d_since_poll >= poll_period)
            poll();
    }

    bool exhausted() const { return d_exhausted; }

    //! How many searches have stopped at the limit.
    uint64_t hits() const { return d_hits; }

    using task = std::function<void(size_t begin, size_t end, search_budget&)>;

    /*!
     * Runs `work` over [0, count), cut into ranges for up to `threads` threads. Their
     * hits are added here, `poll` runs only on the calling thread, and the first
     * exception is rethrown.
     */
    void spread(size_t count, int threads, const task& work);

private:
    static constexpr uint64_t poll_period = 1 << 19;
    void poll();

    uint64_t d_limit;
    uint64_t d_left;
    uint64_t d_since_poll = 0;
    uint64_t d_hits = 0;
    bool d_exhausted = false;
    std::function<bool()> d_poll;
};

} // namespace gr::intforce::core
