// SPDX-License-Identifier: GPL-3.0-or-later
// Real and complex numbers with a channel in each lane, in double and single precision.
#pragma once

#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {

constexpr int lanes = vector_bytes / sizeof(double);
constexpr int single_lanes = vector_bytes / sizeof(float);

using real = vec<double, lanes>;
using single = vec<float, single_lanes>;
using integers = vec<int32_t, single_lanes>;

template <class Real>
using mask_of = decltype(Real{} < Real{});
using mask = mask_of<real>;

inline real all(double x) { return x - real{}; }

template <class Real>
Real magnitude(Real x)
{
    return Real(mask_of<Real>(x) & ~mask_of<Real>(-Real{}));
}

#if defined(__AVX2__) && !defined(__AVX512F__)
inline real nearest(real x) { return __builtin_ia32_roundpd256(x, 8); }
inline single nearest(single x) { return __builtin_ia32_roundps256(x, 8); }
#else
inline real nearest(real x) { return (x + 0x1.8p52) - 0x1.8p52; }
inline single nearest(single x) { return (x + rounding) - rounding; }
#endif

template <class Value, int... L>
inline auto from_lanes(Value value, std::integer_sequence<int, L...>)
{
    return vec<decltype(value(0)), sizeof...(L)>{ value(L)... };
}

//! The vector of value(0), value(1) and so on.
template <int Lanes = lanes, class Value>
inline auto from_lanes(Value value)
{
    return from_lanes(value, std::make_integer_sequence<int, Lanes>());
}

inline real square_root(real x)
{
    return from_lanes([&](int l) { return __builtin_sqrt(x[l]); });
}

// One bit for each lane that is set.
#if defined(__AVX512DQ__)
inline uint64_t bits_of(mask m)
{
    return __builtin_ia32_cvtq2mask512(vec<long long, lanes>(m));
}
inline uint64_t bits_of(mask_of<single> m) { return __builtin_ia32_cvtd2mask512(m); }
#elif defined(__AVX2__)
inline uint64_t bits_of(mask m) { return __builtin_ia32_movmskpd256(real(m)); }
inline uint64_t bits_of(mask_of<single> m)
{
    return __builtin_ia32_movmskps256(single(m));
}
#else
inline uint64_t bits_of(mask m) { return (m[0] & 1) | (m[1] & 2); }
inline uint64_t bits_of(mask_of<single> m)
{
    return (m[0] & 1) | (m[1] & 2) | (m[2] & 4) | (m[3] & 8);
}
#endif

template <class Real>
struct complex_of {
    using complex = complex_of;
    Real re, im;

    complex operator-() const { return { -re, -im }; }
    complex operator+(const complex& z) const { return { re + z.re, im + z.im }; }
    complex operator-(const complex& z) const { return { re - z.re, im - z.im }; }
    complex operator*(Real x) const { return { re * x, im * x }; }
    complex operator*(const complex& z) const
    {
        return { re * z.re - im * z.im, re * z.im + im * z.re };
    }
    void add_product(const complex& a, const complex& b)
    {
        re = re + a.re * b.re - a.im * b.im;
        im = im + a.re * b.im + a.im * b.re;
    }
    void subtract_product(const complex& a, const complex& b)
    {
        re = re - a.re * b.re + a.im * b.im;
        im = im - a.re * b.im - a.im * b.re;
    }

    friend complex conj(const complex& z) { return { z.re, -z.im }; }
    friend Real abs2(const complex& z) { return z.re * z.re + z.im * z.im; }
    friend Real plus_abs2(Real x, const complex& z)
    {
        return x + z.re * z.re + z.im * z.im;
    }
    friend Real peak(const complex& z)
    {
        return larger(magnitude(z.re), magnitude(z.im));
    }
    friend complex pick(mask_of<Real> m, const complex& yes, const complex& no)
    {
        return { m ? yes.re : no.re, m ? yes.im : no.im };
    }
};

template <class Real>
complex_of<Real> nearest(const complex_of<Real>& z)
{
    return { nearest(z.re), nearest(z.im) };
}

//! In the lanes of a mask.
template <class Real>
void exchange(mask_of<Real> where, Real& a, Real& b)
{
    const Real first = a;
    a = where ? b : a;
    b = where ? first : b;
}

template <class Real>
void exchange(mask_of<Real> where, complex_of<Real>& a, complex_of<Real>& b)
{
    exchange(where, a.re, b.re);
    exchange(where, a.im, b.im);
}

using complex = complex_of<real>;
using narrow = complex_of<single>;

//! Real or imaginary parts, in the order that costs x86 one instruction.
template <int Lanes, int Part>
struct parts {
    static constexpr int from(int lane)
    {
        return lane / 4 * 4 + lane % 2 * 2 + Part + lane / 2 % 2 * Lanes;
    }
};

//! Successive samples, one in each lane.
inline complex_of<single> read_samples(const float* samples)
{
    const single low = load<single>(samples), high = load<single>(samples + single_lanes);
    return { shuffle<every_other<0>>(low, high), shuffle<every_other<1>>(low, high) };
}

//! The pair of floats at place(l) in each lane l.
template <class Place>
complex_of<single> gather_pairs(Place place)
{
    const auto half = [&](int which) { // a pair is as wide as a double
        return single(from_lanes(
            [&](int l) { return load<double>(place(l / 2 * 4 + l % 2 + 2 * which)); }));
    };
    const single a = half(0), b = half(1);
    return { shuffle<parts<single_lanes, 0>>(a, b),
             shuffle<parts<single_lanes, 1>>(a, b) };
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
