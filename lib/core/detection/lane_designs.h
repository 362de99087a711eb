// SPDX-License-Identifier: GPL-3.0-or-later
// Designs the receivers of up to 64 channels side by side: it loads them into the lanes
// of designs_simd.h, and calls those kernels or a scalar search on them.
#pragma once

#include "runs.h"

namespace gr::intforce::core {

using simd::channel_set;

inline size_t count_of(channel_set set) { return __builtin_popcountll(set); }

//! For two rows, CLLL at delta = 1 is as strong as any other search.
inline double pair_delta(const design_options& options)
{
    const row_search search = describe(options.method).search;
    return search == row_search::none || search == row_search::clll ? options.delta : 1;
}

//! The steps are load(), then choose() or take(), then complete().
class lane_designs
{
public:
    lane_designs(antennas size, method m);
    lane_designs(const lane_designs&) = delete;

    antennas size() const { return d_size; }
    size_t capacity() const { return d_capacity; }
    size_t count() const { return d_lanes.count; }
    const method_row& row() const { return d_row; }
    simd::channel_block lanes() const { return d_lanes; }

    //! Takes as many channels from [first, end) as fit, and returns those not finite.
    channel_set load(const simd::channel_source& source, size_t first, size_t end);

    //! The first half of load(), which leaves out M.
    channel_set whiten(const simd::channel_source& source, size_t first, size_t end);

    //! Before complete().
    channel_set singular() const;

    //! Chooses A for the `wanted` channels, and leaves that of the others undefined.
    void choose(const design_options& options,
                search_budget& budget,
                channel_set wanted = ~channel_set(0));

    /*!
     * The one way in for an A that is not a built-in method's own: n by n entries for
     * each channel. With null, or a method that is not integer forcing, it is choose().
     * Returns the channels whose A was not valid.
     */
    channel_set
    take(const cf* offered, const design_options& options, search_budget& budget);

    //! Finds B and the rows' noise. Only `successive` needs their coupling to slice, but
    //! a decoder has a use for that of any chosen A.
    void complete(bool for_decoder = false);

    //! Not for `ml`, whose A comes only with its filter.
    template <class Complex, class Size>
    void read_A(size_t k, Complex* A, Size n) const
    {
        const view planes = at(k);
        for (int i = 0; i < n * n; ++i)
            A[i] = Complex(planes.entry(d_map.A, i));
    }

    //! Channel k's receiver, in the arrays of a filter_design. The sizes are this
    //! block's, as with_size() gives them.
    template <class Real, class Size>
    void read(size_t k, Real* A, Real* B, Real* rule, Size n, Size n_rx) const
    {
        const view planes = at(k);
        const simd::plane_map map(n, n_rx);
        const auto copy = [&](int plane, int count, Real* to) {
            for (int p = 0; p < count; ++p)
                to[p] = planes[plane + p];
        };
        copy(map.A, 2 * n * n, A);
        copy(map.B, 2 * n * n_rx, B);
        rule[0] = Real(d_row.slicer);
        for (int i = 0; i < n; ++i) // a stream's floats have a limit
            rule[1 + i] = std::min<double>(planes[map.noise + i],
                                           sizeof(Real) == sizeof(float) ? largest_noise
                                                                         : INFINITY);
        Real* const coupling = rule + 1 + n;
        std::fill_n(coupling, 2 * n * n, 0);
        const bool is_R = d_row.filter == filter_kind::projection;
        for (int i = 0; i < n && (is_R || d_coupled); ++i) {
            coupling[2 * (i * n + i)] = is_R ? planes[map.norm + i] : 0;
            for (int j = 0; j < i; ++j)
                copy(map.coupling + 2 * map.below(i, j),
                     2,
                     coupling + 2 * (is_R ? j * n + i : i * n + j));
        }
    }

    template <class Real>
    filter_design<Real> read(size_t k) const
    {
        filter_design<Real> to;
        read(k, to.A, to.B, to.rule, d_size.n_tx, d_size.n_rx);
        return to;
    }

    //! One channel's numbers in the planes.
    struct view {
        double* first;

        double& operator[](int plane) const { return first[plane * simd::tile_width]; }
        cd entry(int start, int i) const
        {
            return { (*this)[start + 2 * i], (*this)[start + 2 * i + 1] };
        }
        void put(int start, int i, cd z) const
        {
            (*this)[start + 2 * i] = z.real();
            (*this)[start + 2 * i + 1] = z.imag();
        }
    };

    view at(size_t k) const
    {
        constexpr int width = simd::tile_width;
        return { d_lanes.tiles + k / width * d_map.total * width + k % width };
    }
    const simd::plane_map& map() const { return d_map; }

private:
    static constexpr size_t room = simd::plane_map(4, 4).total * simd::max_block;

    template <class Complex, class Size>
    void set_A(size_t k, const Complex* A, Size n)
    {
        const view planes = at(k);
        for (int i = 0; i < n * n; ++i)
            planes.put(d_map.A, i, A[i]);
    }

    template <class Lattice>
    void choose_one(size_t k, const design_options& options, search_budget& budget);

    const antennas d_size;
    const method_row& d_row;
    const simd::plane_map d_map;
    const size_t d_capacity;
    const simd::filter_kernels& d_kernels;
    bool d_coupled = false;
    channel_set d_lost = 0;
    simd::channel_block d_lanes;
    alignas(64) double d_tiles[room];
};

//! The `lr-mmse` receiver of a source's first channel, from which the ML searches start.
filter_design<float> guessing_receiver(antennas size,
                                       const simd::channel_source& source,
                                       search_budget& budget);

} // namespace gr::intforce::core
