// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/rows.h"
#include "lattice/lattice.h"
#include "simd/decoding.h"
#include <gnuradio/intforce/core/detection.h>
#include <gnuradio/intforce/core/multilevel.h>

#include <stdexcept>

namespace gr::intforce::core {
namespace {

const simd::decoding_kernels& kernels() { return simd::active<simd::decoding_kernels>(); }

//! The least and the greatest value of a rail of A s.
struct span {
    int64_t low, high;
};

/*!
 * Of rail `part` of the row `a`, when the rails of s run from 0 to `top`. Leaving the
 * other integers out of the soft values helps short rows, and gives the ordinary demapper
 * when A = I.
 */
span reach(const cd* a, int n, int part, int top)
{
    double sum = 0, size = 0;
    for (int j = 0; j < n; ++j) {
        sum += a[j].real() + (part ? a[j].imag() : -a[j].imag());
        size += std::abs(a[j].real()) + std::abs(a[j].imag());
    }
    return { int64_t(sum - size) / 2 * top, int64_t(sum + size) / 2 * top };
}

/*!
 * At this SNR between neighbouring points, one bit in two million is wrong. Greater
 * weights would only crowd the others out of the decoder's range.
 */
constexpr double certain = 50;

//! The weight of a row's soft values: that SNR.
float reliability(const qam& constellation, const filter_design& receiver, int row)
{
    const double noise = receiver.noise[row];
    const double snr =
        1 / noise - (receiver.slicer != slicer_kind::bounded); // all but ZF shrink
    return snr > 0
               ? float(std::min(snr * constellation.step * constellation.step, certain))
               : 0;
}

//! Whether every row is certain even with the noise of the rows before it left in.
bool is_certain(const qam& constellation, int n, const filter_design& receiver)
{
    const double most = 1 / (1 + certain / (constellation.step * constellation.step));
    bool all = true;
    for (int i = 0; i < n; ++i) {
        double noise = receiver.noise[i];
        for (int j = 0; j < i; ++j)
            noise += abs2(receiver.coupling[i * n + j]) * receiver.noise[j];
        all &= noise <= most;
    }
    return all;
}

} // namespace

multilevel_codec::multilevel_codec(
    int n, qam constellation, level_codes codes, size_t group, size_t symbols)
    : d_n(n),
      d_constellation(constellation),
      d_codes(std::move(codes)),
      d_group(group),
      d_symbols(symbols),
      d_length(group * symbols),
      d_estimates(2 * n * d_length),
      d_weights(n * d_length),
      d_errors(2 * n * d_length),
      d_coupling(2 * group * n * n),
      d_decisions(n * symbols),
      d_cleaned(d_length),
      d_soft(d_length),
      d_sums(2 * n * d_length),
      d_codewords(2 * n * d_length)
{
    d_ends.reserve(1);
    const auto fits = [&](const auto& code) {
        return code && code->length() == d_length && code->dimension() <= d_length;
    };
    if (int(d_codes.size()) != constellation.bits ||
        !std::all_of(d_codes.begin(), d_codes.end(), fits))
        throw std::invalid_argument("this frame needs " +
                                    std::to_string(constellation.bits) +
                                    " codes of length " + std::to_string(d_length));
}

size_t multilevel_codec::message_bits() const
{
    size_t bits = 0;
    for (const auto& code : d_codes)
        bits += 2 * d_n * code->dimension();
    return bits;
}

void multilevel_codec::encode(const uint8_t* message, cf* x)
{
    std::vector<uint8_t>& labels = d_sums;
    std::fill(labels.begin(), labels.end(), 0);
    for (size_t level = 0; level < d_codes.size(); ++level) {
        binary_code& code = *d_codes[level];
        for (int r = 0; r < 2 * d_n; ++r, message += code.dimension())
            code.encode(message, &d_codewords[r * d_length]);
        std::transform(labels.begin(),
                       labels.end(),
                       d_codewords.begin(),
                       labels.begin(),
                       [=](uint8_t label, uint8_t bit) { return label | bit << level; });
    }
    for (size_t g = 0; g < d_group; ++g)
        for (int i = 0; i < d_n; ++i)
            for (size_t p = 2 * i * d_length + g, t = 0; t < d_symbols; ++t, p += d_group)
                *x++ = d_constellation.point(labels[p], labels[p + d_length]);
}

void multilevel_codec::load(size_t interval,
                            const filter_design& receiver,
                            const cf* const* rows,
                            search_budget& budget)
{
    load(interval, 0, d_symbols, receiver, rows, budget);
}

void multilevel_codec::load(size_t interval,
                            size_t first,
                            size_t count,
                            const filter_design& receiver,
                            const cf* const* rows,
                            search_budget& budget)
{
    if (receiver.slicer != slicer_kind::ml && receiver.slicer != slicer_kind::lattice)
        return load_linear(interval, first, count, receiver, rows);

    // These slicers are not linear. Their decisions on x stand in for the rows of a
    // linear receiver with A = I, all as noisy as the worst.
    const int n = d_n;
    const auto residues = rows_of(d_sums.data(), n, count);
    const auto labels = rows_of(d_codewords.data(), n, count);
    slice(d_constellation, n, receiver, rows, count, residues.data(), budget);
    solve(d_constellation,
          n,
          modular_inverse(receiver.A, n),
          residues.data(),
          count,
          labels.data());
    modulate(d_constellation, labels[0], n * count, d_decisions.data());

    filter_design decided;
    for (int i = 0; i < n; ++i) {
        decided.A[i * n + i] = 1;
        decided.noise[i] = *std::max_element(receiver.noise, receiver.noise + n);
    }
    load_linear(
        interval, first, count, decided, rows_of(d_decisions.data(), n, count).data());
}

void multilevel_codec::load_linear(size_t interval,
                                   size_t first,
                                   size_t count,
                                   const filter_design& receiver,
                                   const cf* const* rows)
{
    const int n = d_n;
    const size_t stride = d_group, start = first * stride + interval;
    for (int i = 0; i < n; ++i) {
        const simd::affine map = to_lattice(d_constellation, n, receiver, i);
        const float weight = reliability(d_constellation, receiver, i);
        float* __restrict re = rail(d_estimates, 2 * i) + start;
        float* __restrict im = rail(d_estimates, 2 * i + 1) + start;
        float* __restrict weights = rail(d_weights, i) + start;
        const float* __restrict row = floats(rows[i]);
        *weights = weight; // decode() repeats it along the piece
        const auto place = [&](size_t step) {
            for (size_t t = 0; t < count; ++t) {
                re[t * step] = row[2 * t] * map.gain + map.re;
                im[t * step] = row[2 * t + 1] * map.gain + map.im;
            }
        };
        stride == 1 ? place(1) : place(stride); // a constant step is vectorised
    }
    std::copy_n(receiver.A, n * n, d_A);
    const bool successive = receiver.slicer == slicer_kind::successive;
    d_successive = successive && ((d_successive && !d_ends.empty()) ||
                                  !is_certain(d_constellation, n, receiver));
    if (d_ends.empty() || d_ends.back() != first + count)
        d_ends.push_back(first + count);
    if (!successive)
        return;
    d_coupling.resize(std::max(d_coupling.size(), d_ends.size() * 2 * n * n * stride));
    for (int i = 1; i < n; ++i)
        for (int j = 0; j < i; ++j) {
            float* const parts = coupling(d_ends.size() - 1, i, j) + interval;
            parts[0] = receiver.coupling[i * n + j].real();
            parts[stride] = receiver.coupling[i * n + j].imag();
        }
}

const float* multilevel_codec::without_known_noise(int row, int part)
{
    const float* const estimates = rail(d_estimates, 2 * row + part);
    if (row == 0)
        return estimates;
    float* __restrict cleaned = d_cleaned.data();
    const size_t group = d_group;
    // Re(c e) = c_re e_re - c_im e_im, and Im(c e) = c_re e_im + c_im e_re.
    const float sign = part ? 1 : -1;
    for (size_t piece = 0, begin = 0; piece < d_ends.size(); ++piece) {
        const size_t end = d_ends[piece] * group;
        if (group == 1) {
            float factors[2 * max_antennas];
            for (int j = 0; j < row; ++j) {
                factors[2 * j + part] = coupling(piece, row, j)[0];
                factors[2 * j + 1 - part] = sign * coupling(piece, row, j)[1];
            }
            kernels().subtract_rows(estimates + begin,
                                    &d_errors[begin],
                                    d_length,
                                    factors,
                                    2 * row,
                                    cleaned + begin,
                                    end - begin);
        } else {
            std::copy(estimates + begin, estimates + end, cleaned + begin);
            for (int j = 0; j < row; ++j) {
                const float* __restrict same = rail(d_errors, 2 * j + part);
                const float* __restrict other = rail(d_errors, 2 * j + 1 - part);
                const float* __restrict c = coupling(piece, row, j);
                for (size_t p = begin; p < end; p += group)
                    for (size_t g = 0; g < group; ++g)
                        cleaned[p + g] -=
                            c[g] * same[p + g] + sign * c[group + g] * other[p + g];
            }
        }
        begin = end;
    }
    return d_cleaned.data();
}

void multilevel_codec::subtract_level(binary_code& code, const uint8_t* message)
{
    const size_t length = d_length;
    for (int r = 0; r < 2 * d_n; ++r)
        code.encode(message + r * code.dimension(), &d_codewords[r * length]);
    for (int i = 0; i < d_n; ++i) {
        float* __restrict re = rail(d_estimates, 2 * i);
        float* __restrict im = rail(d_estimates, 2 * i + 1);
        for (int j = 0; j < d_n; ++j) {
            const cf a(d_A[i * d_n + j]);
            const uint8_t* c = &d_codewords[2 * j * length];
            for (size_t p = 0; p < length; ++p) {
                re[p] -= a.real() * c[p] - a.imag() * c[p + length];
                im[p] -= a.imag() * c[p] + a.real() * c[p + length];
            }
        }
    }
    for (float& estimate : d_estimates)
        estimate /= 2;
}

void multilevel_codec::decode(uint8_t* message)
{
    const int n = d_n;
    const modular_inverse inverse(d_A, n);
    // Modulo 2, multiplying by i exchanges I and Q.
    uint8_t unmixing[4 * max_entries];
    for (int r = 0; r < 2 * n; ++r)
        for (int sum = 0; sum < 2 * n; ++sum)
            unmixing[r * 2 * n + sum] =
                inverse.entries[r / 2 * n + sum / 2][(r ^ sum) & 1] & 1;
    for (int row = 0; row < n; ++row)
        for (size_t piece = 0; piece < d_ends.size(); ++piece) {
            const size_t begin = piece ? d_ends[piece - 1] * d_group : 0;
            const size_t size = d_ends[piece] * d_group - begin;
            float* const weights = rail(d_weights, row) + begin;
            if (d_group == 1)
                std::fill_n(weights, size, float(*weights));
            else
                for (size_t done = d_group; done < size; done *= 2)
                    std::copy_n(weights, std::min(done, size - done), weights + done);
        }
    for (size_t level = 0; level < d_codes.size(); ++level) {
        binary_code& code = *d_codes[level];
        const size_t k = code.dimension();
        const int top = (d_constellation.levels >> level) - 1;
        for (int r = 0; r < 2 * n; ++r) {
            const int row = r / 2;
            const float* x =
                d_successive ? without_known_noise(row, r % 2) : rail(d_estimates, r);
            const span values = reach(d_A + row * n, n, r % 2, top);
            kernels().soft_parity(x,
                                  rail(d_weights, row),
                                  values.low,
                                  values.high,
                                  d_soft.data(),
                                  d_length);
            code.decode(d_soft.data(), &d_sums[r * k]);
            if (d_successive && row + 1 < n) {
                code.encode(&d_sums[r * k], d_codewords.data());
                kernels().parity_errors(
                    x, d_codewords.data(), rail(d_errors, r), d_length);
            }
        }

        kernels().mix_bits(unmixing, 2 * n, d_sums.data(), message, k);
        if (level + 1 < d_codes.size())
            subtract_level(code, message);
        message += 2 * n * k;
    }
    d_ends.clear();
}

} // namespace gr::intforce::core
