// SPDX-License-Identifier: GPL-3.0-or-later
// Scratch rows that stay in the first-level cache, and helpers that walk rows a piece at
// a time.
#pragma once

#include "detection.h"
#include "samples_simd.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <type_traits>

namespace gr::intforce::core {

constexpr size_t piece_length = 512;

//! Uninitialized room for one piece of each row.
template <class T>
class scratch_rows
{
public:
    scratch_rows()
    {
        for (int i = 0; i < max_antennas; ++i)
            d_rows[i] = reinterpret_cast<T*>(d_storage[i]);
    }
    scratch_rows(const scratch_rows&) = delete;

    operator T* const*() { return d_rows; }

private:
    // The padding keeps rows from competing for the same cache sets.
    alignas(64) unsigned char d_storage[max_antennas][piece_length * sizeof(T) + 320];
    T* d_rows[max_antennas];
};

template <class T>
using row_pointers = std::array<T*, max_antennas>;

//! The first n rows, from `start` on.
template <class T>
row_pointers<T> advance(T* const* rows, int n, size_t start)
{
    row_pointers<T> moved{};
    for (int i = 0; i < n; ++i)
        moved[i] = rows[i] + start;
    return moved;
}

//! The n rows of a matrix.
template <class T>
row_pointers<T> rows_of(T* matrix, int n, size_t stride)
{
    row_pointers<T> rows{};
    for (int i = 0; i < n; ++i)
        rows[i] = matrix + i * stride;
    return rows;
}

//! The first interval's rows, and the distance from each interval to the next.
template <class T>
struct spaced_rows {
    row_pointers<T> at(int n, size_t interval) const
    {
        return advance(rows.data(), n, interval * step);
    }

    row_pointers<T> rows;
    size_t step;
};

//! Calls `work(start, length)` for each piece of [0, count).
template <class Work>
void in_pieces(size_t count, Work work)
{
    for (size_t start = 0; start < count; start += piece_length)
        work(start, std::min(piece_length, count - start));
}

//! Calls `work(n, n_rx)`, with constants for the common sizes so that its loops unroll.
template <class Work>
void with_size(int n, int n_rx, Work work)
{
    if (n == 2 && n_rx == 2)
        work(std::integral_constant<int, 2>(), std::integral_constant<int, 2>());
    else if (n == 4 && n_rx == 4)
        work(std::integral_constant<int, 4>(), std::integral_constant<int, 4>());
    else
        work(n, n_rx);
}

//! The most that a size from with_size() can be.
template <class Size>
constexpr int capacity_of = Size::value;
template <>
inline constexpr int capacity_of<int> = max_antennas;

//! A flowgraph's buffers are too large for the cache, so ask early for what is needed
//! soon. The address need not be valid.
template <class T>
void prefetch(const T* first, size_t count)
{
    for (size_t byte = 0; byte < count * sizeof(T); byte += 64)
        __builtin_prefetch(reinterpret_cast<const void*>(uintptr_t(first) + byte));
}

//! In one move, where an assignment takes two.
inline void move_sample(const cf& from, cf& to) { std::memcpy(&to, &from, sizeof(cf)); }

//! std::copy_n would take them one at a time. Returns the end of the copy.
inline cf* copy_samples(const cf* from, size_t count, cf* to)
{
    return static_cast<cf*>(std::memcpy(to, from, count * sizeof(cf))) + count;
}

inline float* floats(cf* z) { return reinterpret_cast<float*>(z); }
inline const float* floats(const cf* z) { return reinterpret_cast<const float*>(z); }

inline double* parts(cd* z) { return reinterpret_cast<double*>(z); }

//! out = M in for each interval, where M holds their matrices end to end.
inline void multiply(const float* M,
                     int n_out,
                     int n_in,
                     const cf* const* in,
                     size_t in_step,
                     simd::intervals run,
                     cf* const* out,
                     float* energies)
{
    const float* from[max_antennas];
    float* to[max_antennas];
    for (int j = 0; j < n_in; ++j)
        from[j] = floats(in[j]);
    for (int i = 0; i < n_out; ++i)
        to[i] = floats(out[i]);
    simd::active().filter(M, n_out, n_in, from, in_step, to, run, energies);
}

//! out = M in, in single precision. Returns a sum of |out|^2.
template <class Complex>
float multiply(const Complex* M,
               int n_out,
               int n_in,
               const cf* const* in,
               size_t count,
               cf* const* out)
{
    float entries[2 * max_entries], energy;
    std::copy_n(reinterpret_cast<const typename Complex::value_type*>(M),
                2 * n_out * n_in,
                entries);
    multiply(entries, n_out, n_in, in, count, { count }, out, &energy);
    return energy;
}

inline bool are_finite(const cf* samples, size_t count)
{
    return std::all_of(samples, samples + count, is_finite);
}

//! Room for a T that is written before it is read. Complex numbers start as zeros.
template <class T>
union uninitialized {
    uninitialized() {}
    T value;
};

} // namespace gr::intforce::core
