// SPDX-License-Identifier: GPL-3.0-or-later
// The correlations by which the sync symbols are found. They are in double, and summed
// afresh for each window: no scale overflows, and no spike lingers.
#include "kernels_simd.h"
#include "simd/lane_numbers.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int max_rows = 8;
constexpr int per_step = 2 * sync_step / lanes; // vectors in a step
constexpr int lead = 4, chunk = 64; // steps before a window's last; steps at a time

// A variance this far below the energy is the rounding error of a constant.
constexpr double rounding_error = 1e-12;

template <int Lanes>
vec<double, 2> fold(vec<double, Lanes> v)
{
    if constexpr (Lanes == 2) {
        return v;
    } else {
        using H = vec<double, Lanes / 2>;
        return fold<Lanes / 2>(load<H>(&v) +
                               load<H>(reinterpret_cast<const double*>(&v) + Lanes / 2));
    }
}

struct step_samples {
    explicit step_samples(const float* samples)
    {
        for (int p = 0; p < per_step; ++p)
            for (int i = 0; i < lanes; ++i)
                x[p][i] = samples[p * lanes + i];
    }
    real x[per_step];
};

//! One sum for each step of a chunk.
struct series {
    void set_sum(int step, const step_samples& a)
    {
        real sum{};
        for (const real& x : a.x)
            sum += x;
        const auto pair = fold<lanes>(sum);
        re[step] = pair[0];
        im[step] = pair[1];
    }

    //! The sum of a conj(b).
    void set_product(int step, const step_samples& a, const step_samples& b)
    {
        real direct{}, crossed{};
        for (int p = 0; p < per_step; ++p) {
            direct += a.x[p] * b.x[p];
            crossed += shuffle<swap_pairs>(a.x[p], a.x[p]) * b.x[p];
        }
        const auto along = fold<lanes>(direct), across = fold<lanes>(crossed);
        re[step] = along[0] + along[1];
        im[step] = across[0] - across[1];
    }

    void set_energy(int step, const step_samples& a)
    {
        real sum{};
        for (const real& x : a.x)
            sum += x * x;
        const auto pair = fold<lanes>(sum);
        re[step] = pair[0] + pair[1];
        im[step] = 0;
    }

    //! The sums of four steps, from `first` on in the first lane.
    complex window(int first) const
    {
        complex sum{};
        for (int i = first; i < first + lead; ++i)
            sum = sum + complex{ load<real>(re + i), load<real>(im + i) };
        return sum;
    }

    double re[lead + chunk], im[lead + chunk];
};

template <bool Whitened>
[[gnu::flatten]] void
correlate_chunk(const float* const* antennas, int n, size_t start, int steps, double* out)
{
    constexpr int others = Whitened ? max_rows : 1;
    const auto column = [](int j) { return Whitened ? j : 0; };
    series sums[max_rows], lagged[max_rows][others], energies[max_rows][others];
    const int padded = (steps + lanes - 1) / lanes * lanes;
    for (int i = 0; i < n; ++i)
        for (int s = 0; s < lead + padded; ++s) {
            // The lanes to spare repeat the last step.
            const ptrdiff_t at =
                2 * sync_step *
                (ptrdiff_t(start) + (s - lead < steps ? s - lead : steps - 1));
            const step_samples now(antennas[i] + at);
            sums[i].set_sum(s, now);
            energies[i][column(i)].set_energy(s, now);
            for (int j = Whitened ? 0 : i; j < (Whitened ? n : i + 1); ++j) {
                lagged[i][column(j)].set_product(
                    s, now, step_samples(antennas[j] + at - 2 * sync_step));
                if (j < i)
                    energies[i][column(j)].set_product(
                        s, now, step_samples(antennas[j] + at));
            }
        }

    const int width = 2 * (Whitened ? 2 * n : n);
    const real share = 1.0 / (lead * sync_step) - real{};
    for (int s = 0; s < steps; s += lanes) {
        complex early[max_rows], late[max_rows], C[max_rows][others], R[max_rows][others];
        real least[max_rows];
        for (int i = 0; i < n; ++i) {
            early[i] = sums[i].window(s);
            late[i] = sums[i].window(s + 1);
        }
        for (int i = 0; i < n; ++i)
            for (int j = Whitened ? 0 : i; j < (Whitened ? n : i + 1); ++j) {
                C[i][column(j)] =
                    lagged[i][column(j)].window(s + 1) - late[i] * conj(early[j]) * share;
                if (j > i)
                    continue;
                const complex energy = energies[i][column(j)].window(s) +
                                       energies[i][column(j)].window(s + 1);
                R[i][column(j)] =
                    energy -
                    (late[i] * conj(late[j]) + early[i] * conj(early[j])) * share;
                least[i] = rounding_error * energy.re;
            }

        const auto inverse = [&](int i) {
            const real variance = R[i][column(i)].re;
            return variance > least[i] ? 1 / variance : real{};
        };
        const auto write = [&](int i, int place) {
            const complex c = C[i][column(i)] * (2 * inverse(i));
            for (int lane = 0; lane < lanes && s + lane < steps; ++lane) {
                out[(s + lane) * width + 2 * place] = c.re[lane];
                out[(s + lane) * width + 2 * place + 1] = c.im[lane];
            }
        };
        for (int i = 0; i < n; ++i)
            write(i, i);
        if constexpr (Whitened)
            for (int k = 0; k < n; ++k) {
                // Takes from each later antenna what antenna k predicts of it.
                write(k, n + k);
                complex part[max_rows];
                const real scale = inverse(k);
                for (int i = k + 1; i < n; ++i) {
                    part[i] = R[i][k] * scale;
                    for (int j = k; j < n; ++j)
                        C[i][j] = C[i][j] - part[i] * C[k][j];
                    for (int j = k + 1; j <= i; ++j)
                        R[i][j] = R[i][j] - part[i] * conj(R[j][k]);
                }
                for (int i = k + 1; i < n; ++i)
                    for (int j = k + 1; j < n; ++j)
                        C[i][j] = C[i][j] - C[i][k] * conj(part[j]);
            }
    }
}

bool are_finite(const float* values, size_t count)
{
    uint32_t greatest = 0;
    for (size_t i = 0; i < count; ++i)
        greatest = larger(greatest, load<uint32_t>(values + i) & 0x7FFFFFFF);
    return greatest < 0x7F800000;
}

void moments(const float* samples, size_t steps, double* sums)
{
    real sum[4] = {}, energy[4] = {};
    for (size_t s = 0; s < steps; ++s) {
        const step_samples now(samples + 2 * sync_step * s);
        for (int p = 0; p < per_step; ++p) {
            sum[p % 4] += now.x[p];
            energy[p % 4] += now.x[p] * now.x[p];
        }
    }
    const auto mean = fold<lanes>(sum[0] + sum[1] + sum[2] + sum[3]);
    const auto power = fold<lanes>(energy[0] + energy[1] + energy[2] + energy[3]);
    sums[0] = mean[0];
    sums[1] = mean[1];
    sums[2] = power[0] + power[1];
}

void correlate(const float* const* antennas,
               int n,
               bool whitened,
               size_t steps,
               double* coefficients)
{
    for (size_t start = 0; start < steps; start += chunk)
        (whitened
             ? correlate_chunk<true>
             : correlate_chunk<false>)(antennas,
                                       n,
                                       start,
                                       steps - start < chunk ? steps - start : chunk,
                                       coefficients + start * (whitened ? 4 : 2) * n);
}

} // namespace

template <>
const sample_kernels& table()
{
    static const sample_kernels all{ are_finite, moments, correlate };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
