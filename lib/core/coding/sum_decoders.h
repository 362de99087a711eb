// SPDX-License-Identifier: GPL-3.0-or-later
// Three ways to the soft values of one level's 2 n independent sums of rails.
//
// All take the same calls. begin() starts a level. next() chooses a sum, and writes its
// soft values given the sums before it. If needs_codeword(), take() must then be given
// that sum's decoded codeword. Arrays of places have received_codeword::stride() entries.
#pragma once

#include "lattice/lattice.h"
#include "received_codeword.h"

namespace gr::intforce::core {

//! For a codeword with one A: the rails of A s in turn, less the noise of those before.
class row_decoder
{
public:
    explicit row_decoder(const received_codeword& word);
    void begin(bool cancels);
    rail_sum next(const received_codeword& word, float* soft);
    bool needs_codeword() const { return d_cancels && !d_last_row; }
    void take(const received_codeword& word, const uint8_t* codeword);

private:
    int d_rail = 0;
    bool d_cancels = false, d_last_row = false;
    aligned_floats d_errors; //!< of each rail, and then the last one's if it is odd
};

/*!
 * For two streams with any A in each interval. A maps the 16 classes of s modulo 2 one to
 * one onto those of A s, so each interval can say how near it is to every class of s. The
 * most reliable sum is decoded first, and the classes that contradict it are struck out.
 */
class class_decoder
{
public:
    explicit class_decoder(const received_codeword& word);

    //! Without `choose_order`, the sums are the rails themselves.
    void begin(const received_codeword& word, bool choose_order);
    rail_sum next(const received_codeword& word, float* soft);
    bool needs_codeword() const { return d_open > 0; }
    void take(const received_codeword& word, const uint8_t* codeword);

private:
    unsigned most_reliable_sum() const;

    aligned_floats d_metrics;
    std::vector<size_t> d_sample; //!< the places at which the sums are rated
    bool d_choose_order = true;
    int d_open = 0;   //!< how many rails the sums so far leave open
    int d_rails[4]{}; //!< those rails

    //! The metrics for each value of those rails; after next(), where its sum is even.
    float* d_classes[simd::class_count]{};
    const float* d_odd_classes[simd::class_count / 2]{};
};

/*!
 * For any number of streams and any A: two sphere searches for each soft value, among the
 * points that agree with the sums decoded. It is exact, and far slower than the others.
 */
class search_decoder
{
public:
    void begin(const received_codeword& word, search_budget& budget);
    rail_sum next(const received_codeword& word, float* soft);
    bool needs_codeword() const { return d_step < 2 * d_n; }
    void take(const received_codeword& word, const uint8_t* codeword);

private:
    //! An interval's whitened lattice, and the map from its rows to a search's target.
    struct interval {
        gram_schmidt<max_antennas> basis;
        cd to_target[max_entries];
    };

    void factor(const received_codeword& word);

    int d_n = 0, d_step = 0, d_lowest = 0;
    search_budget* d_budget = nullptr;
    std::vector<interval> d_intervals;
    cf d_A[max_entries]; //!< its rails are the sums

    //! The sums decoded, each under its lowest rail, which a search settles last.
    rail_sum d_sums[2 * max_antennas]{};
    std::vector<rail_sum> d_values; //!< their bits at each place
};

} // namespace gr::intforce::core
