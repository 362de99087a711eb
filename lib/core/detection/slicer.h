// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers that round, for several intervals in one call of a kernel.
#pragma once

#include "rows.h"

namespace gr::intforce::core {

class rounding_slicer
{
public:
    static constexpr size_t capacity = 48;

    static constexpr bool serves(slicer_kind kind)
    {
        return is_row_by_row(kind) || kind == slicer_kind::successive;
    }

    explicit rounding_slicer(const qam& constellation) : d_constellation(constellation) {}

    size_t count() const { return d_count; }

    //! Whether an interval with this slicer can join the others.
    bool has_room(slicer_kind kind) const
    {
        return d_count == 0 || (kind == d_kind && d_count < capacity);
    }

    template <class Size>
    void add(const filter_design& receiver, Size n)
    {
        d_kind = receiver.slicer;
        const bool cancels = d_kind == slicer_kind::successive;
        for (int i = 0; i < n; ++i) {
            d_maps[cancels ? d_count * n + i : i * capacity + d_count] =
                to_lattice(d_constellation, n, receiver, i);
            for (int j = 0; cancels && j < i; ++j) {
                float* to = d_coupling + 2 * ((d_count * n + i) * n + j);
                to[0] = float(receiver.coupling[i * n + j].real());
                to[1] = float(receiver.coupling[i * n + j].imag());
            }
        }
        ++d_count;
    }

    //! Slices the intervals that were added, each of `length` vectors, and forgets them.
    void run(int n, const cf* const* rows, size_t length, uint8_t* const* residues);

private:
    const qam& d_constellation;
    slicer_kind d_kind = slicer_kind::modulo;
    size_t d_count = 0;
    simd::affine d_maps[capacity * max_antennas];
    float d_coupling[capacity * 2 * max_entries];
};

} // namespace gr::intforce::core
