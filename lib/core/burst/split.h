// SPDX-License-Identifier: GPL-3.0-or-later
// Complex arrays with their real and imaginary parts apart, so that products of them are
// vectorised without shuffles.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstring>

namespace gr::intforce::core::burst {

template <int N>
struct split {
    using reals = Eigen::Array<float, N, 1>;
    using complex = std::complex<float>;

    //! The array whose entry i is `entry(i)`.
    template <class Entry>
    static split of(Entry entry)
    {
        static_assert(N % 4 == 0);
        split all;
        for (int i = 0; i < N; i += 4)
            all.set_four(
                i, split<4>::of(entry(i), entry(i + 1), entry(i + 2), entry(i + 3)));
        return all;
    }
    //! Four entries. Stored one by one, they would stall the load that follows.
    static split of(complex a, complex b, complex c, complex d)
    {
        static_assert(N == 4);
        typedef float four __attribute__((vector_size(16)));
        const four re{ a.real(), b.real(), c.real(), d.real() },
            im{ a.imag(), b.imag(), c.imag(), d.imag() };
        split all;
        std::memcpy(all.re.data(), &re, sizeof(re));
        std::memcpy(all.im.data(), &im, sizeof(im));
        return all;
    }
    static split zeros() { return { reals::Zero(), reals::Zero() }; }

    //! The first N powers of z.
    static split powers(complex z)
    {
        static_assert(N % 4 == 0);
        const complex square = z * z, leap = square * square;
        const auto first = split<4>::of(z, square, square * z, leap);
        split all;
        complex factor = 1;
        for (int i = 0; i < N; i += 4, factor *= leap)
            all.set_four(i, first * factor);
        return all;
    }

    complex operator[](int i) const { return { re[i], im[i] }; }
    void set(int i, complex z)
    {
        re[i] = z.real();
        im[i] = z.imag();
    }

    void set_four(int first, const split<4>& z)
    {
        re.template segment<4>(first) = z.re;
        im.template segment<4>(first) = z.im;
    }

    split operator+(const split& z) const { return { re + z.re, im + z.im }; }
    split operator-(const split& z) const { return { re - z.re, im - z.im }; }
    split operator*(float x) const { return { re * x, im * x }; }
    split operator*(const reals& x) const { return { re * x, im * x }; }
    split operator*(complex z) const
    {
        return { re * z.real() - im * z.imag(), re * z.imag() + im * z.real() };
    }
    split operator*(const split& z) const
    {
        return { re * z.re - im * z.im, re * z.im + im * z.re };
    }
    split times_conj(const split& z) const
    {
        return { re * z.re + im * z.im, im * z.re - re * z.im };
    }

    reals abs2() const { return re.square() + im.square(); }
    //! The sum of conj(*this) times z.
    complex dot(const split& z) const
    {
        return { (re * z.re + im * z.im).sum(), (re * z.im - im * z.re).sum() };
    }
    complex sum() const { return { re.sum(), im.sum() }; }

    reals re, im;
};

} // namespace gr::intforce::core::burst
