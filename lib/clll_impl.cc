// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/plain_link.h"
#include "lattice/reduction.h"
#include <gnuradio/intforce/clll.h>
#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::intforce {
namespace {

int matrix_bytes(int n) { return sizeof(gr_complex) * n * n; }

io_signature::sptr inputs(core::antennas size, bool covariance)
{
    std::vector<int> bytes{ int(sizeof(gr_complex)) * size.n_rx * size.n_tx,
                            int(sizeof(float)) * size.n_rx };
    if (covariance)
        bytes.push_back(matrix_bytes(size.n_rx));
    return io_signature::makev(bytes.size(), bytes.size(), bytes);
}

class clll_impl : public clll
{
public:
    clll_impl(core::antennas size,
              const std::string& method,
              double delta,
              const core::precoder& precoding,
              bool covariance)
        : gr::sync_block(
              "clll",
              inputs(size, covariance),
              io_signature::make(1, 1, matrix_bytes(size.n_tx * precoding.uses))),
          d_size(size),
          d_precoder(precoding)
    {
        set_method(method);
        set_delta(delta);
        // A whole number of pages for any item size, which spares users an allocation
        // warning.
        set_min_output_buffer(0, 4096);
    }

    std::string method() const override { return core::describe(d_method).name; }

    void set_method(const std::string& name) override
    {
        const core::method method = core::parse_method(name);
        if (!core::is_integer_forcing(method))
            throw std::invalid_argument(
                "method='" + name +
                "' is not an integer-forcing method; set it on if_filter");
        d_method = method;
    }

    double delta() const override { return d_delta; }

    void set_delta(double delta) override
    {
        core::check_delta(delta);
        d_delta = delta;
    }

    uint64_t spoilt_intervals() const override { return d_spoilt + d_singular; }
    uint64_t work_limit_hits() const override { return d_hits; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        core::search_budget budget(core::default_work_limit,
                                   boost::this_thread::interruption_requested);
        d_link.assign(
            d_size,
            d_precoder,
            { static_cast<const gr_complex*>(in[0]), static_cast<const float*>(in[1]) },
            in.size() > 2 ? static_cast<const gr_complex*>(in[2]) : nullptr);
        const core::spoilt_counts spoilt =
            core::choose_run(d_link.size(),
                             { d_method, d_delta },
                             count,
                             d_link.channels(0, count),
                             static_cast<gr_complex*>(out[0]),
                             budget);
        d_singular += spoilt.singular; // if_filter says so when there are many
        tally(d_spoilt, spoilt.damaged, "channels that are not finite");
        tally(d_hits, budget.hits(), "searches stopped at the work limit");
        return count;
    }

private:
    //! Logs the first event, and each time the total gains a digit.
    void tally(std::atomic<uint64_t>& total, uint64_t more, const char* what)
    {
        if (more == 0)
            return;
        const uint64_t before = total.fetch_add(more);
        if (before == 0 ||
            std::to_string(before + more).size() > std::to_string(before).size())
            d_logger->warn("{}: {} so far", what, before + more);
    }

    const core::antennas d_size;
    const core::precoder& d_precoder;
    core::plain_link d_link;
    std::atomic<core::method> d_method{};
    std::atomic<double> d_delta{};
    std::atomic<uint64_t> d_spoilt{ 0 }, d_singular{ 0 };
    std::atomic<uint64_t> d_hits{ 0 };
};

} // namespace

clll::sptr clll::make(int n_tx, int n_rx, const std::string& method, double delta)
{
    return make(n_tx, n_rx, method, delta, core::no_precoder().name, false);
}

clll::sptr clll::make(int n_tx,
                      int n_rx,
                      const std::string& method,
                      double delta,
                      const std::string& precoder,
                      bool covariance)
{
    const core::antennas size(n_tx, n_rx);
    const core::precoder& precoding = core::find_precoder(precoder);
    precoding.check(n_tx, 0);
    return gnuradio::make_block_sptr<clll_impl>(
        size, method, delta, precoding, covariance);
}

} // namespace gr::intforce
