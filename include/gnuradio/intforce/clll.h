// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/intforce/api.h>
#include <gnuradio/sync_block.h>

namespace gr::intforce {

/*!
 * \brief Turns a stream of channels into a stream of integer matrices A.
 * \ingroup intforce
 *
 * Input 0 is H (n_rx * n_tx complex values, row by row) and input 1 the RMS noise of each
 * antenna (n_rx floats). The output is A (n_tx * n_tx complex values), always invertible
 * modulo 2.
 */
class INTFORCE_API clll : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<clll>;

    /*!
     * \param n_tx transmit antennas
     * \param n_rx receive antennas, from n_tx to 8
     * \param method an integer-forcing method
     * \param delta the Lovász parameter, in (0.5, 1]
     */
    static sptr make(int n_tx = 2,
                     int n_rx = 2,
                     const std::string& method = "clll-svd",
                     double delta = 0.75);

    /*!
     * \param precoder "none", or "golden" for the 4 by 4 A of a precoded stream
     * \param covariance adds input 2, the noise's correlation (n_rx * n_rx complex
     * values)
     */
    static sptr make(int n_tx,
                     int n_rx,
                     const std::string& method,
                     double delta,
                     const std::string& precoder,
                     bool covariance);

    virtual std::string method() const = 0;
    virtual void set_method(const std::string& method) = 0;
    virtual double delta() const = 0;
    virtual void set_delta(double delta) = 0;

    //! How many channels were singular or not finite.
    virtual uint64_t spoilt_intervals() const = 0;

    //! How many searches stopped at the work limit.
    virtual uint64_t work_limit_hits() const = 0;
};

} // namespace gr::intforce
