// SPDX-License-Identifier: GPL-3.0-or-later
// The stages that follow the filter in a stream: the slicer and the solver.
#include "lane_designs.h"
#include "runs.h"
#include "slicer.h"

namespace gr::intforce::core {
namespace {

template <class Size>
void read_rule(Size n, filtered_input from, size_t k, filter_design& receiver)
{
    const float* rule = from.rules + k * rule_length(n);
    receiver.slicer = slicer_numbered(rule[0]);
    copy_sane(rule + 1, n, largest_noise, receiver.noise);
    copy_sane(rule + 1 + n,
              2 * n * n,
              largest_coupling,
              reinterpret_cast<double*>(receiver.coupling));
    copy_sane(floats(from.A + k * n * n),
              2 * n * n,
              largest_entry,
              reinterpret_cast<double*>(receiver.A));
}

} // namespace

void slice_stream(const qam& constellation,
                  int n,
                  size_t payload,
                  size_t count,
                  filtered_input in,
                  uint8_t* const* residues,
                  search_budget& budget)
{
    uninitialized<filter_design> room;
    filter_design& receiver = room.value;
    rounding_slicer waiting(constellation);
    const auto catch_up = [&](size_t k) {
        const size_t start = (k - waiting.count()) * payload;
        if (waiting.count())
            waiting.run(n,
                        advance(in.rows, n, start).data(),
                        payload,
                        advance(residues, n, start).data());
    };
    with_size(n, n, [&](auto size, auto) {
        for (size_t k = 0; k < count; ++k) {
            read_rule(size, in, k, receiver);
            if (!waiting.has_room(receiver.slicer))
                catch_up(k);
            if (waiting.serves(receiver.slicer))
                waiting.add(receiver, size);
            else
                slice(constellation,
                      n,
                      receiver,
                      advance(in.rows, n, k * payload).data(),
                      payload,
                      advance(residues, n, k * payload).data(),
                      budget);
        }
    });
    catch_up(count);
}

size_t solve_stream(const qam& constellation,
                    int n,
                    size_t payload,
                    size_t count,
                    const uint8_t* const* residues,
                    const cf* A,
                    uint8_t* const* labels)
{
    constexpr size_t most = 64;
    uint8_t inverses[most * 2 * max_entries];
    size_t invalid = 0;
    for (size_t first = 0; first < count; first += most) {
        const simd::intervals run{ payload, std::min(most, count - first) };
        invalid +=
            simd::active().invert(floats(A + first * n * n), n, run.count, inverses);
        simd::active().combine(inverses,
                               n,
                               constellation.bits,
                               true,
                               advance(residues, n, first * payload).data(),
                               advance(labels, n, first * payload).data(),
                               run);
    }
    return invalid;
}

} // namespace gr::intforce::core
