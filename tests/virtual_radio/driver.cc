// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver, "virtual", for a 2x2 radio that does not exist. Its arguments:
//   air=PATH          how the files begin that it shares with the other end
//   like=NAME         whose habits it has: usrp, lime or bladerf
//   old=1             it lacks the settings that came with SoapyBladeRF 0.4.2
//   timeout_every=N   every Nth read or write times out
//   overflow_every=N  the receiver loses samples after every N
// The receive gain scales what it hears. The transmit gain and the ports have no effect.

#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <atomic>
#include <map>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;
using Name = const std::string&;

// With two channels: UHD's packets; LimeSuite's batches of four packets at 2 MS/s; and
// libbladeRF's buffers, which then carry no metadata.
const std::map<std::string, Habits> HABITS = {
    { "usrp", { 2040, 1, true, true, true } },
    { "lime", { 2720, 2720, true, true, false } },
    { "bladerf", { 4096, 2048, false, false, false } },
};

// Seconds that setting up a stream takes. A B210 then changes its master clock, and a
// LimeSDR calibrates each channel.
constexpr double START_UP = 0.3;

long number(const Kwargs& args, Name key)
{
    return args.count(key) ? std::stol(args.at(key)) : 0;
}

SoapySDR::ArgInfoList offer(Name key, bool offered)
{
    SoapySDR::ArgInfo info;
    info.key = key;
    return SoapySDR::ArgInfoList(offered, info);
}

class VirtualRadio : public SoapySDR::Device
{
public:
    explicit VirtualRadio(const Kwargs& args)
        : d_habits(HABITS.at(args.at("like"))),
          d_is_lime(args.at("like") == "lime"),
          d_is_bladerf(args.at("like") == "bladerf"),
          d_is_old(number(args, "old")),
          d_timeout_every(number(args, "timeout_every")),
          d_air(args.at("air"))
    {
        d_rx.overflow_every = number(args, "overflow_every");
        std::cerr << "virtual radio: opened" << std::endl;
    }

    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return "virtual"; }
    SoapySDR::ArgInfoList getSettingInfo() const override
    {
        return offer("biastee_rx", d_is_bladerf && !d_is_old);
    }
    size_t getNumChannels(int) const override { return 2; }
    double getMasterClockRate() const override { return 32e6; }

    Names listAntennas(int way, size_t) const override
    {
        const Names names = d_is_lime      ? Names{ "BAND2", "LNAW" }
                            : d_is_bladerf ? Names{ "TX", "RX" }
                                           : Names{ "TX/RX", "RX2" };
        return { names[way == SOAPY_SDR_RX] };
    }

    Names listGains(int, size_t) const override { return { "PGA" }; }
    Range getGainRange(int, size_t) const override { return { -15, 76 }; }
    Range getGainRange(int, size_t, Name) const override { return { -15, 76 }; }
    // A bladeRF 2 forgets a gain that it is given before it streams.
    void setGain(int way, size_t, double gain) override
    {
        if (!d_is_bladerf || side(way).is_open())
            side(way).gain_db = gain;
    }
    void setGain(int way, size_t channel, Name, double gain) override
    {
        setGain(way, channel, gain);
    }
    double getGain(int way, size_t, Name) const override { return side(way).gain_db; }

    bool hasDCOffsetMode(int, size_t) const override { return d_is_lime; }
    // On a bladeRF 2, any value of these replaces the chip's own calibration.
    bool hasDCOffset(int, size_t) const override { return d_is_bladerf; }
    bool hasIQBalance(int, size_t) const override { return d_is_bladerf; }
    void setDCOffset(int, size_t, const std::complex<double>&) override
    {
        std::cerr << "virtual radio: calibration overridden" << std::endl;
    }
    void setIQBalance(int way, size_t channel, const std::complex<double>& value) override
    {
        setDCOffset(way, channel, value);
    }

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    RangeList getFrequencyRange(int, size_t, Name name) const override
    {
        return { name == "RF" ? Range(70e6, 6e9) : Range(0, 0) };
    }
    void
    setFrequency(int way, size_t, Name name, double frequency, const Kwargs&) override
    {
        if (name == "RF")
            side(way).frequency = frequency;
    }
    double getFrequency(int way, size_t, Name name) const override
    {
        return name == "RF" ? side(way).frequency : 0;
    }

    RangeList getBandwidthRange(int, size_t) const override { return { { 0, 56e6 } }; }
    RangeList getSampleRateRange(int, size_t) const override { return { { 1e4, 32e6 } }; }
    void setSampleRate(int, size_t, double rate) override
    {
        d_rx.rate = d_tx.rate = rate;
    }
    double getSampleRate(int, size_t) const override { return d_rx.rate; }

    bool hasHardwareTime(Name) const override { return true; }
    long long getHardwareTime(Name) const override { return nanoseconds(seconds_now()); }
    void setHardwareTime(long long time, Name what) override
    {
        if (what != "CMD")
            d_origin = seconds_now() - 1e-9 * double(time);
    }

    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        return offer("bufferLength", d_is_lime);
    }
    size_t getStreamMTU(Stream*) const override { return d_habits.mtu; }
    Stream* setupStream(int way,
                        Name format,
                        const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32 || channels != std::vector<size_t>{ 0, 1 })
            throw std::runtime_error("the virtual radio streams two channels of CF32");
        sleep_for(START_UP);
        side(way).open(d_air);
        return way == SOAPY_SDR_RX ? rx_stream() : reinterpret_cast<Stream*>(&d_tx);
    }
    void closeStream(Stream*) override {}

    int activateStream(Stream* stream, int flags, long long time, size_t) override
    {
        if (stream == rx_stream())
            d_rx.start(seconds(flags, time));
        return 0;
    }

    // UHD's bridge deactivates transmission after each burst, so what is queued stays.
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (stream == rx_stream())
            d_rx.stop();
        return 0;
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time,
                   long timeout_us) override
    {
        if (times_out())
            return SOAPY_SDR_TIMEOUT;
        double first = 0;
        const auto channels = reinterpret_cast<Sample* const*>(buffers);
        const int result = d_rx.read(channels, count, first, 1e-6 * double(timeout_us));
        flags = result > 0 ? SOAPY_SDR_HAS_TIME : 0;
        time = d_habits.keeps_time ? nanoseconds(first) : 0;
        return result;
    }

    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time,
                    long timeout_us) override
    {
        if (times_out())
            return SOAPY_SDR_TIMEOUT;
        return d_tx.write(reinterpret_cast<const Sample* const*>(buffers),
                          count,
                          seconds(flags, time),
                          flags & SOAPY_SDR_END_BURST,
                          1e-6 * double(timeout_us));
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long timeout_us) override
    {
        sleep_for(1e-6 * double(timeout_us));
        return SOAPY_SDR_TIMEOUT;
    }

private:
    Direction& side(int way) const
    {
        return way == SOAPY_SDR_RX ? static_cast<Direction&>(d_rx) : d_tx;
    }
    Stream* rx_stream() { return reinterpret_cast<Stream*>(&d_rx); }
    bool times_out() { return d_timeout_every && ++d_calls % d_timeout_every == 0; }

    long long nanoseconds(double seconds) const
    {
        return std::llround(1e9 * (seconds - d_origin));
    }
    std::optional<double> seconds(int flags, long long time) const
    {
        if (flags & SOAPY_SDR_HAS_TIME)
            return 1e-9 * double(time) + d_origin;
        return std::nullopt;
    }

    const Habits d_habits;
    const bool d_is_lime, d_is_bladerf, d_is_old;
    const long d_timeout_every;
    std::atomic<long> d_calls = 0;
    const std::string d_air;
    //! What seconds_now() was when the radio's clock read zero.
    std::atomic<double> d_origin = seconds_now();
    mutable Receiver d_rx{ d_habits };
    mutable Transmitter d_tx{ d_habits };
};

const SoapySDR::Registry registry(
    "virtual",
    [](const Kwargs& args) { return SoapySDR::KwargsList{ args }; },
    [](const Kwargs& args) -> SoapySDR::Device* { return new VirtualRadio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
