// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/common_combination.h"
#include "lattice/sphere.h"
#include "sum_decoders.h"

namespace gr::intforce::core {
namespace {

//! A bit with this log-likelihood ratio is sure, so no search looks further.
constexpr double sure = 30;

//! So many of a codeword's intervals have a say in the choice of its sums.
constexpr size_t most_voters = 48;

//! Writes the W for which W times the rows' errors is white, with unit power, and W A.
void whiten(const simd::codeword_span& span, size_t interval, cd* W, cd* WA)
{
    const int n = span.n;
    const simd::receiver_map map(n);
    const auto real = [&](int entry) {
        return span.receivers[entry * simd::receiver_columns(span.group) + interval];
    };
    const auto complex = [&](int entry) { return cd(real(entry), real(entry + 1)); };
    for (int i = 0; i < n; ++i)
        for (int t = 0; t < n; ++t) {
            W[i * n + t] = i == t;
            WA[i * n + t] = complex(map.A + 2 * (i * n + t));
            for (int j = 0; j < i; ++j) {
                W[i * n + t] -= complex(map.coupling_of(i, j)) * W[j * n + t];
                WA[i * n + t] -= complex(map.coupling_of(i, j)) * WA[j * n + t];
            }
        }
    for (int i = 0; i < n * n; ++i) {
        const double scale = std::sqrt(real(map.weight + i / n));
        W[i] *= scale;
        WA[i] *= scale;
    }
}

//! The bits of a point's rails, from stream `first` on.
rail_sum bits_of(const cd* x, int first, int n)
{
    rail_sum bits = 0;
    for (int j = first; j < n; ++j)
        bits |= ((int(x[j].real()) & 1) | (int(x[j].imag()) & 1) << 1) << 2 * j;
    return bits;
}

} // namespace

//! The sums are those that `successive` would decode on these channels.
void search_decoder::factor(const received_codeword& word)
{
    const int n = d_n;
    const size_t spacing = (word.group() - 1) / most_voters + 1;
    std::vector<channel> voters;
    d_intervals.clear();
    word.for_each_span([&](const simd::codeword_span& span) {
        for (size_t g = 0; g < span.group; ++g) {
            cd W[max_entries], columns[max_entries];
            channel link;
            whiten(span, g, W, link.H);
            for (int i = 0; i < n * n; ++i)
                columns[i % n * n + i / n] = link.H[i];
            interval one{ gram_schmidt<max_antennas>(n), {} };
            one.basis.orthogonalize(columns, n);
            for (int i = 0; i < n * n; ++i)
                if (const double norm = one.basis.norm[i / n]; norm > 1e-100)
                    for (int r = 0; r < n; ++r)
                        one.to_target[i] +=
                            std::conj(columns[i - i % n + r]) * W[r * n + i % n] / norm;
            d_intervals.push_back(one);
            // A rail with top + 1 values has the variance top (top + 2) / 12.
            std::fill_n(link.noise_rms, n, std::sqrt(6 / (span.top * (span.top + 2))));
            if (span.begin == 0 && g % spacing == 0)
                voters.push_back(link);
        }
    });
    voters.resize(std::max<size_t>(voters.size(), 1));
    mean_channel({ n, n }, source_of(voters.data()), voters.size())
        .choose({ method::successive }, *d_budget, d_A);
}

void search_decoder::begin(const received_codeword& word, search_budget& budget)
{
    d_n = word.streams();
    d_step = 0;
    d_budget = &budget;
    std::fill_n(d_sums, 2 * d_n, 0);
    d_values.assign(word.length(), 0);
    if (word.is_first_level())
        factor(word);
}

rail_sum search_decoder::next(const received_codeword& word, float* soft)
{
    // Adding sums that are known changes nothing, and gives this one a lowest rail of its
    // own. A is invertible, so something is left.
    const int n = d_n;
    rail_sum sum = sum_in_rail(d_A, n, d_step++);
    while (d_sums[d_lowest = __builtin_ctz(sum)])
        sum ^= d_sums[d_lowest];

    const interval* intervals = d_intervals.data();
    word.for_each_span([&](const simd::codeword_span& span) {
        for (size_t p = span.begin; p < span.end; ++p) {
            const interval& its = intervals[p % span.group];
            sphere_search<decltype(its.basis), true> search(its.basis, *d_budget);
            search.top = span.top;
            for (int t = 0; t < n; ++t) {
                const float* const re = span.rails + 2 * t * span.stride + p;
                for (int j = 0; j < n; ++j)
                    search.target[j] +=
                        its.to_target[j * n + t] * cd(*re, re[span.stride]);
            }
            rail_sum values = d_values[p];
            const auto agrees = [&](int j) {
                const rail_sum bits = bits_of(search.x, j, n);
                const auto holds = [&](int r) {
                    return __builtin_parity(bits & d_sums[r]) == (values >> r & 1);
                };
                return holds(2 * j) && holds(2 * j + 1);
            };
            int bit = 0;
            const auto nearest_within = [&](double radius) {
                d_budget->begin_search();
                search.run(0, radius, agrees, [&](double distance) {
                    bit = __builtin_parity(bits_of(search.x, 0, n) & sum);
                    return radius = distance;
                });
                return radius;
            };

            const double weight = span.trust[p] * span.gain,
                         best = nearest_within(INFINITY);
            const int likelier = bit;
            values |= !likelier << d_lowest;
            d_sums[d_lowest] = sum;
            const double ratio = (nearest_within(best + sure / weight) - best) * weight;
            d_sums[d_lowest] = 0;
            soft[p] = likelier ? -ratio : ratio;
        }
        intervals += span.group;
    });
    return d_sums[d_lowest] = sum;
}

void search_decoder::take(const received_codeword& word, const uint8_t* codeword)
{
    for (size_t p = 0; p < word.length(); ++p)
        d_values[p] |= codeword[p] << d_lowest;
}

} // namespace gr::intforce::core
