// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/intforce/clll.h>
#include <gnuradio/intforce/core/reduction.h>
#include <gnuradio/intforce/core/streams.h>
#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::intforce {
namespace {

class clll_impl : public clll
{
public:
    clll_impl(core::antennas size, const std::string& method, double delta)
        : gr::sync_block(
              "clll",
              io_signature::makev(2,
                                  2,
                                  { int(sizeof(gr_complex)) * size.n_rx * size.n_tx,
                                    int(sizeof(float)) * size.n_rx }),
              io_signature::make(1, 1, int(sizeof(gr_complex)) * size.n_tx * size.n_tx)),
          d_size(size)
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

    uint64_t spoilt_intervals() const override { return d_spoilt; }
    uint64_t work_limit_hits() const override { return d_hits; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        core::search_budget budget(core::default_work_limit,
                                   boost::this_thread::interruption_requested);
        const size_t spoilt = core::choose_stream(
            d_size,
            { d_method, d_delta },
            count,
            { static_cast<const gr_complex*>(in[0]), static_cast<const float*>(in[1]) },
            static_cast<gr_complex*>(out[0]),
            budget);
        tally(d_spoilt, spoilt, "channels that are singular or not finite");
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
    std::atomic<core::method> d_method{};
    std::atomic<double> d_delta{};
    std::atomic<uint64_t> d_spoilt{ 0 };
    std::atomic<uint64_t> d_hits{ 0 };
};

} // namespace

clll::sptr clll::make(int n_tx, int n_rx, const std::string& method, double delta)
{
    return gnuradio::make_block_sptr<clll_impl>(
        core::antennas(n_tx, n_rx), method, delta);
}

} // namespace gr::intforce
