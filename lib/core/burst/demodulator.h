// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquisition.h"
#include "estimator.h"
#include "tracking.h"
#include <bitset>

namespace gr::intforce::core::burst {

//! The symbols before a burst's payload, and the channel that its header is read through.
struct opening {
    std::vector<tile> preamble; //!< one for each antenna
    channel_state link;
};

//! A burst with the carrier phase and the sample clock taken out.
struct tracked_burst {
    std::shared_ptr<const layout> shape; //!< with the rows that suit the channel's speed

    /*!
     * For one antenna after another: the known symbols (n_used, known_symbols), without
     * the subcarriers' signs, and then each row of the layout as (n_data, count).
     */
    Eigen::ArrayXcf samples;
    double carrier = 0;        //!< what the correction missed, in radians per sample
    double clock = 0;          //!< the fraction by which the burst arrives stretched
    double channel_change = 0; //!< see report
    double evm = 0;            //!< see report

    //! Whether noise explains its pilots' errors throughout. Then no other burst begins
    //! inside it, except perhaps in its last `clean_span` symbols.
    bool clean = false;
    static constexpr int clean_span = 4;
};

//! Turns a corrected burst into the flat intervals that the stages take.
class demodulator
{
public:
    explicit demodulator(int n_rx);

    //! How many samples from the candidate's start track() reads to reach `end_symbol`.
    static int reach(const correction& fix, int end_symbol);

    void open(const antenna_samples& y, const correction& fix, opening& head);

    //! `header_points` is (n_data, n_tx, header_symbols).
    tracked_burst track(const antenna_samples& y,
                        const correction& fix,
                        const opening& head,
                        const std::vector<cf>& header_points,
                        const layout& shape);

private:
    using pilot_values = split<n_pilots>;
    using pilot_matches = tone_matches<n_pilots>;

    //! For one antenna and one symbol's pilots, without their signs.
    struct pilot_filter {
        pilot_values expected; //!< what the antenna should hear
        pilot_values matched;
    };

    //! The channel at a training.
    struct reference {
        double age = 0;
        std::vector<cf> H, matched;
        spectrum::reals energies; //!< whitened, on each subcarrier
        float energy = 0;         //!< their sum
        int delay = 0;            //!< samples by which its window was moved
        int column = 0;           //!< of its first symbol, counted through d_retrainings
        spectrum matches;         //!< with the last sound one
        float step = 0;           //!< the whitened energy of its change from that one
        bool jammed = false;      //!< by interference, across the band
        std::bitset<n_used> spoilt; //!< subcarriers that a narrower interferer hit
        phase_mark mark{};

        //! With the delay and phase of the first training. The pilots repeat every four
        //! symbols, apart from their signs.
        std::array<std::array<pilot_filter, max_antennas>, 4> filters;

        void set_filters(double delay, double phase);

        //! The whitened energy of what differs besides a delay and a common phase.
        float step_from(const reference& before) const;
        float roughness() const;
        void look_for_interference(const reference& before);

        //! Takes the spoilt subcarriers from an earlier training, turned as the others
        //! have, and returns their energy.
        float borrow_spoilt(const reference& before, const spectrum& turns);
    };

    double follow_trainings(const antenna_samples& y,
                            const correction& fix,
                            const noise_model& noise,
                            const layout& shape);
    bool find_jammed_trainings();
    double align_trainings(double clock);
    bool is_still(double change, const layout& shape) const;
    double follow_payload(const antenna_samples& y,
                          const correction& fix,
                          const layout& shape,
                          double clock);
    pilot_values pilots_heard(int symbol, int r) const;
    pilot_matches match_pilots(const layout& shape, int symbol);
    phase_mark match_header(const opening& head, const std::vector<cf>& points) const;
    void turn(tile* tiles, const double* phases, const double* delays) const;
    void write_known(const opening& head,
                     const std::vector<cf>& points,
                     const layout& shape,
                     tracked_burst& out);
    void replace_jammed_trainings(const layout& shape, tracked_burst& out) const;
    void write_payload(const layout& shape, tracked_burst& out);
    void
    judge_pilots(const layout& shape, const noise_model& noise, tracked_burst& out) const;

    int d_n_rx;
    estimator d_estimator;
    std::vector<tile> d_preamble, d_payload, d_retrainings; // [tile][antenna]
    std::vector<reference> d_references;
    std::vector<pilot_matches> d_pilots;
    Eigen::Array4f d_misfits;             //!< the largest lately, on each pilot
    std::vector<float> d_trust;           //!< in each symbol's pilots; see phase_mark
    std::vector<pilot_values> d_expected; //!< (symbols, n_rx), see pilot_filter
    std::vector<int> d_late; //!< samples by which each payload symbol's window was moved
    std::vector<phase_mark> d_marks;
};

} // namespace gr::intforce::core::burst
