// SPDX-License-Identifier: GPL-3.0-or-later
// One 802.11n word, shortened and punctured or repeated to fit.
#pragma once

#include "ldpc_simd.h"

namespace gr::intforce::core {

class ldpc_word
{
public:
    static constexpr int max_length = 1944, max_dimension = 1620;

    ldpc_word(int length, int dimension);
    int length() const { return d_length; }
    int dimension() const { return d_dimension; }
    void encode(const uint8_t* message, uint8_t* codeword) const;
    void decode(const float* soft, uint8_t* message) const;
    bool decode_quickly(const int8_t* soft, uint8_t* message) const;

private:
    void correct(const float* soft, uint8_t* word) const;
    template <class Level>
    bool propagate(const Level* received, uint8_t* word) const;

    //! Calls `use(place, position, count)` for each stretch that is sent, with its
    //! position in the graph's word. Returns the places used; the rest repeat them.
    template <class Use>
    int for_each_stretch(Use use) const;

    int d_length, d_dimension;
    simd::ldpc_graph d_graph;
    int d_sent[simd::ldpc_max_rows]; //!< of each parity column, from its start
};

} // namespace gr::intforce::core
