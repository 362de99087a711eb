// SPDX-License-Identifier: GPL-3.0-or-later
// Portable vectors for the *_simd files.
//
// These files use no inline function from outside their own namespace: the linker could
// otherwise keep the AVX-512 copy of it for the whole library.
#pragma once

#include "dispatch.h"

#include <cstddef>
#include <cstdint>

#include <utility>

namespace gr::intforce::core::simd::INTFORCE_ISA {

#if defined(__AVX512BW__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

// Adding this leaves the nearest integer in the low bits of the mantissa, for any sign.
constexpr float rounding = 0x1.8p23f;

template <class T, int Lanes>
struct vector_of {
    typedef T type __attribute__((vector_size(sizeof(T) * Lanes)));
};

template <class T, int Lanes>
using vec = typename vector_of<T, Lanes>::type;

template <class V, size_t Bytes = sizeof(V)>
inline V load(const void* from)
{
    V v{};
    __builtin_memcpy(&v, from, Bytes);
    return v;
}

template <class V, size_t Bytes = sizeof(V)>
inline void store(void* to, V v)
{
    __builtin_memcpy(to, &v, Bytes);
}

template <class V>
inline float sum_of_lanes(V v)
{
    constexpr int half = sizeof(V) / sizeof(float) / 2;
    if constexpr (half == 1) {
        return v[0] + v[1];
    } else {
        using H = vec<float, half>;
        return sum_of_lanes(load<H>(&v) +
                            load<H>(reinterpret_cast<const float*>(&v) + half));
    }
}

constexpr int word_lanes = vector_bytes / 2;
using words = vec<uint16_t, word_lanes>;

template <class V>
inline V lesser(V a, V b)
{
    return a < b ? a : b;
}

template <class V>
inline V larger(V a, V b)
{
    return a > b ? a : b;
}

template <class V>
inline float largest_lane(V v)
{
    float most = v[0];
    for (size_t i = 1; i < sizeof(V) / sizeof(float); ++i)
        most = larger(v[i], most);
    return most;
}

template <int First>
struct every_other {
    static constexpr int from(int lane) { return First + 2 * lane; }
};

template <int Lanes, int First>
struct zipped {
    static constexpr int from(int lane) { return First + lane / 2 + (lane & 1) * Lanes; }
};

struct swap_pairs {
    static constexpr int from(int lane) { return lane ^ 1; }
};

//! Later intervals' samples then arrive from memory while this one is being designed.
inline void prefetch_ahead(const float* samples)
{
    __builtin_prefetch(reinterpret_cast<const void*>(uintptr_t(samples) + 8192), 0, 2);
}

//! NaN becomes `low`.
template <class V>
inline V clamp(V x, float low, float high)
{
    x = x > low ? x : low;
    return x < high ? x : high;
}

//! Lane k of the result is lane Pick::from(k) of a and b laid end to end.
template <class Pick, class V, int... K>
inline V shuffle(V a, V b, std::integer_sequence<int, K...>)
{
#ifdef __clang__
    return __builtin_shufflevector(a, b, Pick::from(K)...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){ Pick::from(K)... });
#endif
}

template <class Pick, class V>
inline V shuffle(V a, V b)
{
    return shuffle<Pick>(
        a, b, std::make_integer_sequence<int, sizeof(V) / sizeof(a[0])>());
}

template <int Lanes>
struct take_turns {
    static constexpr int from(int lane) { return lane + (lane & 1) * Lanes; }
};

template <class V>
inline V alternate(float even, float odd)
{
    return shuffle<take_turns<sizeof(V) / sizeof(float)>>(even - V{}, odd - V{});
}

//! Calls Body<W>::run(count, ...) with the widest power of two W <= Width that `count`
//! fills.
template <int Width, template <int> class Body, class... Arguments>
inline auto widest(size_t count, Arguments... arguments)
{
    if constexpr (Width > 1)
        if (count < Width)
            return widest<Width / 2, Body>(count, arguments...);
    return Body<Width>::run(count, arguments...);
}

//! Calls `block(start)` so that blocks of `Width` cover [0, count); the last may overlap.
template <int Width, class Block>
inline void cover(size_t count, Block block)
{
    for (size_t start = 0; start < count; start += Width)
        block(start + Width <= count ? start : count - Width);
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
