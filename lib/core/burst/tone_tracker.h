// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform.h"
#include <vector>

namespace gr::intforce::core::burst {

/*!
 * Follows DC and a few tones, with a Kalman filter for each antenna on their amplitudes
 * and drifts. Samples count inversely to the power around them, so the tones are learnt
 * in the gaps between bursts and carried across the bursts. A notch would take a
 * subcarrier's data with it.
 */
class tone_tracker
{
public:
    static constexpr int span = 64; //!< samples in a block, from one update to the next
    static constexpr int most_tones = 4;
    using wide_block = Eigen::Array<cd, span, 1>;

    tone_tracker() = default;

    //! Frequencies are in radians per sample. `powers` bounds each antenna's tones around
    //! its `dc`.
    tone_tracker(const std::vector<double>& frequencies,
                 const std::vector<cd>& dc,
                 const std::vector<double>& powers);

    int size() const { return d_tones.size(); }
    double frequency(int k) const { return d_tones[k].frequency; }

    //! Whether a tone stands out of its error.
    bool is_likely(int k) const { return d_tones[k].doubted == 0; }

    //! Whether it has also been seen plainly. Subtracting a false one would notch the
    //! bursts.
    bool is_sure(int k) const { return is_likely(k) && d_tones[k].proven; }

    //! The sure tones on antenna r in the present block. DC is not among them.
    const wide_block& expected(int r) const { return d_antennas[r].expected; }

    //! Learns from each antenna's samples of the present block, and moves on to the
    //! next.
    void learn(const std::vector<wide_block>& heard);

    //! Forgets the tones that are gone, or for which `unwanted(k)` holds.
    template <class Predicate>
    void prune(Predicate unwanted)
    {
        for (int k = size() - 1; k >= 0; k--)
            if (d_tones[k].gone || unwanted(k))
                remove(k);
    }

    /*!
     * Makes one tone of any two within `distance`. Each could otherwise be as strong as
     * it liked, if the other cancelled it, and a dropout beside DC can start such a pair.
     */
    void join_twins(double distance);

    //! Carries the tones back to where they were so many blocks ago.
    void rewind(int blocks);

    //! Takes over the tones of a tracker that has reached the same block. They must
    //! fit.
    void merge(const tone_tracker& other);

private:
    // The states are DC, and then each tone's value at the middle of the block and its
    // drift.
    static constexpr int most_states = 1 + 2 * most_tones;
    using vector = Eigen::Matrix<cd, Eigen::Dynamic, 1, 0, most_states, 1>;
    using matrix =
        Eigen::Matrix<cd, Eigen::Dynamic, Eigen::Dynamic, 0, most_states, most_states>;

    //! How well DC, or a tone, has been predicted.
    struct record {
        int surprises = 0;
        double undisturbed = 0; //!< blocks since it last jumped
    };
    struct tone : record {
        double frequency = 0, phase = 0;
        wide_block wave;
        int doubted = 1, believed = 0; //!< blocks running
        bool plain = false, proven = false, gone = false;
        double looked_for = 0, missed = 0; //!< inside bursts, as ratios to the noise
    };
    struct antenna {
        vector x, evidence;
        matrix P, information;
        wide_block expected;
    };

    static int value_of(int k) { return 1 + 2 * k; }
    wide_block predicted(const antenna& a, int k) const;
    void weigh(const std::vector<wide_block>& heard);
    void allow_jump(record& history, int state);
    bool is_plain(int k) const;
    void steer(int k, double heard_power);
    void move_on(double blocks = 1);
    void predict();
    void remove(int k);

    record d_dc;
    std::vector<tone> d_tones;
    std::vector<antenna> d_antennas;
};

} // namespace gr::intforce::core::burst
