// SPDX-License-Identifier: GPL-3.0-or-later
// Transforms of 64 points, several at once with one to a lane, so that no stage shuffles.
#include "burst.h"
#include "vectors.h"

namespace gr::intforce::core::simd::INTFORCE_ISA {
namespace {

constexpr int lanes = vector_bytes / 4, row = 2 * tile_symbols;
using V = vec<float, lanes>;

struct real_parts {
    static constexpr int from(int lane) { return lane & ~1; }
};
struct imaginary_parts {
    static constexpr int from(int lane) { return lane | 1; }
};

V times_i(V z) { return shuffle<swap_pairs>(z, z) * alternate<V>(-1, 1); }
V times(V z, float re, float im) { return z * re + times_i(z) * im; }
V times(V z, V w)
{
    return z * shuffle<real_parts>(w, w) + times_i(z) * shuffle<imaginary_parts>(w, w);
}

//! cos(2 pi k / 64).
constexpr float cosine(int k)
{
    constexpr float quarter[] = { 1,
                                  0.995184727f,
                                  0.98078528f,
                                  0.956940336f,
                                  0.923879533f,
                                  0.881921264f,
                                  0.831469612f,
                                  0.773010453f,
                                  0.707106781f,
                                  0.634393284f,
                                  0.555570233f,
                                  0.471396737f,
                                  0.382683432f,
                                  0.290284677f,
                                  0.195090322f,
                                  0.0980171403f,
                                  0 };
    k = (k & 63) > 32 ? 64 - (k & 63) : k & 63;
    return k > 16 ? -quarter[32 - k] : quarter[k];
}

constexpr struct twiddle_table {
    constexpr twiddle_table()
    {
        for (int k = 0; k < 64; ++k) {
            re[k] = cosine(k);
            im[k] = cosine(k + 16);
        }
    }
    float re[64] = {}, im[64] = {};
} twiddle;

[[gnu::always_inline]] inline void dft8(V* x)
{
    const auto dft4 = [](V a, V b, V c, V d, V* out) {
        const V even = a + c, odd = b + d, low = a - c, high = times_i(b - d);
        out[0] = even + odd;
        out[1] = low - high;
        out[2] = even - odd;
        out[3] = low + high;
    };
    V even[4], odd[4];
    dft4(x[0], x[2], x[4], x[6], even);
    dft4(x[1], x[3], x[5], x[7], odd);
    odd[1] = (odd[1] - times_i(odd[1])) * cosine(8);
    odd[2] = -times_i(odd[2]);
    odd[3] = (odd[3] + times_i(odd[3])) * -cosine(8);
    for (int k = 0; k < 4; ++k) {
        x[k] = even[k] + odd[k];
        x[k + 4] = even[k] - odd[k];
    }
}

//! Of each column of a matrix of 64 rows of `Width` floats.
template <int Width>
void transform_columns(float* matrix)
{
    for (float* column = matrix; column < matrix + Width; column += lanes) {
        V middle[8][8], x[8];
        for (int low = 0; low < 8; ++low) {
            for (int high = 0; high < 8; ++high)
                x[high] = load<V>(column + (8 * high + low) * Width);
            dft8(x);
            middle[0][low] = x[0];
            for (int k = 1; k < 8; ++k)
                middle[k][low] = times(x[k], twiddle.re[k * low], twiddle.im[k * low]);
        }
        for (int low = 0; low < 8; ++low) {
            dft8(middle[low]);
            for (int high = 0; high < 8; ++high)
                store(column + (8 * high + low) * Width, middle[low][high]);
        }
    }
}

float largest(V v)
{
    float most = v[0];
    for (int i = 1; i < lanes; ++i)
        most = v[i] > most ? v[i] : most;
    return most;
}

float transform(float* tile)
{
    transform_columns<row>(tile);
    V peaks{};
    for (int n = 0; n < 64 * row; n += lanes) {
        const V squares = load<V>(tile + n) * load<V>(tile + n);
        const V power = squares + shuffle<swap_pairs>(squares, squares);
        peaks = power > peaks ? power : peaks;
    }
    return largest(peaks);
}

//! Writes a vector of successive samples down a column.
template <int Width>
void store_down(float* column, V z)
{
    const auto samples = vec<uint64_t, lanes / 2>(z);
    for (int i = 0; i < lanes / 2; ++i)
        store(column + i * Width, uint64_t(samples[i]));
}

void analyse(const window* windows, const float* mixer, float* tile)
{
    for (int j = 0; j < tile_symbols; ++j) {
        const window w = windows[j];
        const V dc = alternate<V>(w.dc[0], w.dc[1]);
        for (int n = 0; n < 128; n += lanes) {
            const V z = times(load<V>(w.samples + n) - dc, w.scale[0], w.scale[1]);
            store_down<row>(tile + n / 2 * row + 2 * j, times(z, load<V>(mixer + n)));
        }
    }
    transform_columns<row>(tile);
}

void turn(const float* phases, const float* steps, int reach, float* tile)
{
    constexpr int count = row / lanes; // independent chains of products
    V step[count], up[count], down[count];
    for (int j = 0; j < count; ++j) {
        step[j] = load<V>(steps + j * lanes);
        up[j] = down[j] = load<V>(phases + j * lanes);
    }
    for (int k = 1; k <= reach; ++k)
        for (int j = 0; j < count; ++j) {
            up[j] = times(up[j], step[j]);
            down[j] = times(down[j], step[j] * alternate<V>(1, -1));
            float *above = tile + k * row + j * lanes,
                  *below = tile + (64 - k) * row + j * lanes;
            store(above, times(load<V>(above), up[j]));
            store(below, times(load<V>(below), down[j]));
        }
}

void periodogram(const float* samples,
                 bool weighted,
                 const float* twiddles,
                 float* power,
                 double* mean)
{
    constexpr int size = 2 * periodogram_size, stretch = 32, stretches = size / stretch;
    mean[0] = mean[1] = 0;
    V peaks{};
    for (int n = 0; n < size; n += lanes) {
        const V x = load<V>(samples + n), magnitude = x < 0 ? -x : x;
        peaks = magnitude > peaks ? magnitude : peaks;
    }
    const float peak = largest(peaks);
    if (!(peak > 1e-37f))
        return;

    const float gain = 1 / peak;
    float weights[stretches];
    double total = 0, centre[2] = {};
    for (int s = 0; s < stretches; ++s) {
        // Counted from its first sample, the variance of a stretch survives a strong DC.
        const float* const first = samples + s * stretch;
        const V origin = alternate<V>(first[0], first[1]) * gain;
        V sum{}, energy{};
        for (int n = 0; n < stretch; n += lanes) {
            const V x = load<V>(first + n) * gain - origin;
            sum += x;
            energy += x * x;
        }
        const float re = sum_of_lanes(sum * alternate<V>(1, 0)) / 16;
        const float im = sum_of_lanes(sum * alternate<V>(0, 1)) / 16;
        weights[s] =
            weighted ? 1 / (sum_of_lanes(energy) / 16 - re * re - im * im + 1e-9f) : 1;
        total += weights[s];
        centre[0] += double(weights[s]) * (origin[0] + re);
        centre[1] += double(weights[s]) * (origin[1] + im);
    }
    mean[0] = centre[0] / total * peak;
    mean[1] = centre[1] / total * peak;

    alignas(64) float x[size], turned[size];
    const V dc = alternate<V>(centre[0] / total, centre[1] / total);
    V energy{};
    for (int n = 0; n < size; n += lanes) {
        const V z = (load<V>(samples + n) * gain - dc) * weights[n / stretch];
        store(x + n, z);
        energy += z * z;
    }
    if (!(sum_of_lanes(energy) > 1e-30f))
        return;

    transform_columns<128>(x);
    for (int k = 0; k < 64; ++k)
        for (int n = 0; n < 128; n += lanes)
            store_down<128>(
                turned + n * 64 + 2 * k,
                times(load<V>(x + 128 * k + n), load<V>(twiddles + 128 * k + n)));
    transform_columns<128>(turned);
    const float scale = 1 / sum_of_lanes(energy);
    for (int k = 0; k < periodogram_size; ++k)
        power[k] +=
            (turned[2 * k] * turned[2 * k] + turned[2 * k + 1] * turned[2 * k + 1]) *
            scale;
}

bool are_finite(const float* values, size_t count)
{
    uint32_t greatest = 0;
    for (size_t i = 0; i < count; ++i)
        greatest = larger(greatest, load<uint32_t>(values + i) & 0x7FFFFFFF);
    return greatest < 0x7F800000;
}

void expand(const float* in, const float* matrix, int rows, float* out)
{
    constexpr int run =
        4; // vectors at a time, which with their two parts fill the registers
    for (int first = 0; first < 64; first += run * lanes) {
        V re[run] = {}, im[run] = {};
        for (int i = 0; i < rows; ++i)
            for (int j = 0; j < run; ++j) {
                const V entries = load<V>(matrix + 64 * i + first + j * lanes);
                re[j] += entries * in[2 * i];
                im[j] += entries * in[2 * i + 1];
            }
        for (int j = 0; j < run; ++j) {
            store(out + 2 * (first + j * lanes), shuffle<zipped<lanes, 0>>(re[j], im[j]));
            store(out + 2 * (first + j * lanes) + lanes,
                  shuffle<zipped<lanes, lanes / 2>>(re[j], im[j]));
        }
    }
}

} // namespace

template <>
const burst_kernels& table()
{
    static const burst_kernels all{ are_finite, moments, expand,    transform,
                                    analyse,    turn,    correlate, periodogram };
    return all;
}

} // namespace gr::intforce::core::simd::INTFORCE_ISA
