// SPDX-License-Identifier: GPL-3.0-or-later
// The slicers of the table in samples_simd.h, vectorised along the samples.
#pragma once

#include "samples_simd.h"
#include "simd/vectors.h"

#include <type_traits>

namespace gr::intforce::core::simd::INTFORCE_ISA {

constexpr int max_rows = 8;

//! A copy of the pointers, which no store can alias, and so stays in registers.
template <class T>
struct local_rows {
    local_rows(T* const* rows, int n)
    {
        for (int i = 0; i < n; ++i)
            at[i] = rows[i];
    }
    T* at[max_rows];
};

//! Calls `work(N)` with the common numbers of rows as constants, and otherwise with 0.
template <class Work>
auto for_size(int n, Work work)
{
    return n == 2   ? work(std::integral_constant<int, 2>())
           : n == 4 ? work(std::integral_constant<int, 4>())
                    : work(std::integral_constant<int, 0>());
}

template <int Width>
struct low_bytes {
    static constexpr int from(int byte) { return byte % Width * 8; }
};

//! Stores as residues the samples in V, to which `rounding` has been added.
template <class V>
void store_residues(uint8_t* to, V shifted, int levels)
{
    constexpr int width = sizeof(V) / 8;
    const uint64_t mask = (levels - 1) * uint64_t(0x100000001);
    const auto parts = vec<uint64_t, width>(shifted) & mask;
    const auto bytes = vec<uint8_t, 8 * width>(parts | parts >> 28);
    store<decltype(bytes), width>(to, shuffle<low_bytes<width>>(bytes, bytes));
}

//! One interval's slicer. N fixes the number of rows; 0 leaves it open.
template <class V, int N, slicer_kind Kind>
class interval_slicer
{
public:
    // Undoes the constellation's step and centring, and any shrinkage by the MMSE filter.
    interval_slicer(const slicing& job,
                    const float* A,
                    const float* rule,
                    const float* undo)
        : d_n(job.n), d_levels(job.levels)
    {
        const float centre = (d_levels - 1) * 0.5f, unit = 1 / job.step;
        const float* const coupling =
            Kind == slicer_kind::lattice ? undo : rule + 1 + n();
        for (int i = 0; i < n(); ++i) {
            V re{}, im{};
            for (int j = 0; j < n(); ++j) {
                const int at = 2 * (i * n() + j);
                re += A[at];
                im += A[at + 1];
                d_re[i][j] = coupling[at] - V{};
                d_im[i][j] = coupling[at + 1] * alternate<V>(-1, 1);
            }
            d_offset[i] = (re + im * alternate<V>(-1, 1)) * centre;
            d_gain[i] =
                (Kind == slicer_kind::unbiased ? unit / larger(1 - rule[1 + i], 1e-6f)
                                               : unit) -
                V{};
        }
    }

    int n() const { return N ? N : d_n; }

    void decide(const float* const* rows, uint8_t* const* residues, size_t t) const
    {
        V kept[capacity]; // of each row: its error, or for `lattice` its integers
        for (int i = 0; i < n(); ++i) {
            V x = load<V>(rows[i] + 2 * t) * d_gain[i] + d_offset[i];
            if (Kind == slicer_kind::successive)
                x -= coupled(i, kept, i);
            const V whole = (x + rounding) - rounding;
            kept[i] = Kind == slicer_kind::lattice ? whole : x - whole;
            if (Kind != slicer_kind::lattice)
                write(residues[i] + t, x);
        }
        for (int i = 0; i < n() && Kind == slicer_kind::lattice; ++i)
            write(residues[i] + t, coupled(i, kept, n()));
    }

private:
    static constexpr int capacity = N ? N : max_rows;

    //! Row i of the coupling times the first `count` of x.
    V coupled(int i, const V* x, int count) const
    {
        V sum = -V{};
        for (int j = 0; j < count; ++j)
            sum = sum + x[j] * d_re[i][j] + shuffle<swap_pairs>(x[j], x[j]) * d_im[i][j];
        return sum;
    }

    void write(uint8_t* to, V x) const
    {
        constexpr bool wraps =
            Kind == slicer_kind::modulo || Kind == slicer_kind::successive;
        store_residues(to, (wraps ? x : clamp(x, 0, d_levels - 1)) + rounding, d_levels);
    }

    int d_n, d_levels;
    V d_gain[capacity], d_offset[capacity], d_re[capacity][capacity],
        d_im[capacity][capacity];
};

template <int N, slicer_kind Kind>
struct slice_of {
    template <int Width>
    struct body {
        [[gnu::flatten]] static void
        run(size_t length, intervals run, const slicing job, const float* undo)
        {
            const int n = N ? N : job.n;
            const local_rows<const float> rows(job.rows, n);
            const local_rows<uint8_t> residues(job.residues, n);
            for (size_t k = 0; k < run.count; ++k) {
                const interval_slicer<vec<float, 2 * Width>, N, Kind> slicer(
                    job, job.A + 2 * k * n * n, job.rules + k * job.rule_step, undo);
                cover<Width>(length, [&](size_t t) {
                    slicer.decide(rows.at, residues.at, k * run.step + t);
                });
            }
        }
    };
};

template <slicer_kind Kind>
void slice_as(const slicing& job, intervals run, const float* undo)
{
    for_size(job.n, [&](auto N) {
        widest<vector_bytes / 8, slice_of<N.value, Kind>::template body>(
            run.length, run, job, undo);
    });
}

inline void slice(const slicing& job, intervals run, slicer_kind kind, const float* undo)
{
    constexpr decltype(&slice_as<slicer_kind::modulo>) by_kind[] = {
        slice_as<slicer_kind::modulo>,
        slice_as<slicer_kind::successive>,
        slice_as<slicer_kind::bounded>,
        slice_as<slicer_kind::unbiased>,
        slice_as<slicer_kind::lattice>
    };
    by_kind[int(kind)](job, run, undo);
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
