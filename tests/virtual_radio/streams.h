// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual radio's two directions, with the habits that real drivers' source shows.
#pragma once

#include "air.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <iostream>
#include <memory>
#include <optional>
#include <random>
#include <thread>
#include <utility>
#include <vector>

struct Habits {
    size_t mtu;            //!< A longer read or write is cut to this.
    size_t buffer;         //!< Samples leave only in whole buffers of this many...
    bool ends_bursts;      //!< ...unless END_BURST is heeded.
    bool keeps_time;       //!< Otherwise times are ignored, and read as zero.
    bool reports_overflow; //!< Otherwise samples just go missing.
};

//! Seconds that the host may be late without harm. Everything is sent this much after
//! its time, so that a busy machine neither breaks a burst nor misses a start.
constexpr double SLACK = 0.5;

//! Seconds for which a transmitter sends nothing after it is switched on. No driver
//! gives a figure.
constexpr double WARM_UP = 50e-6;

inline void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

class Direction
{
public:
    double rate = 1e6, frequency = 1e9;
    std::atomic<double> gain_db = 0;

    explicit Direction(const Habits& habits) : d_habits(habits) {}

    //! Each frequency has an air of its own.
    void open(const std::string& path)
    {
        const std::string megahertz = std::to_string(std::llround(frequency / 1e6));
        d_air = std::make_unique<Air>(path + "-" + megahertz);
    }
    bool is_open() const { return bool(d_air); }

protected:
    int64_t samples(double seconds) const { return std::llround(seconds * rate); }
    int64_t now() const { return samples(seconds_now()); }

    //! Sleeps until this sample's time, or for the timeout and returns false.
    bool wait_for(int64_t index, double timeout) const
    {
        const double wait = double(index - now()) / rate;
        sleep_for(std::min(wait, timeout));
        return wait <= timeout;
    }

    std::unique_ptr<Air> d_air;
    const Habits d_habits;
};

class Transmitter : public Direction
{
public:
    using Direction::Direction;

    //! `time` is on the clock of seconds_now(). Only a burst's first write places it.
    int write(const Sample* const* channels,
              size_t wanted,
              std::optional<double> time,
              bool ends,
              double timeout)
    {
        const size_t count = std::min(wanted, d_habits.mtu);
        if (!wait_for(d_next - samples(SLACK + QUEUE), timeout))
            return SOAPY_SDR_TIMEOUT;
        if (!d_in_burst) {
            d_timed = time && d_habits.keeps_time;
            const int64_t start = d_timed ? samples(*time + SLACK) : 0;
            // One sample of slack for the rounding of times.
            d_late = d_timed && start < std::max(now(), d_next - 1);
            if (d_late)
                std::cerr << 'L' << std::flush;
            else if (d_timed)
                d_next = start;
            d_cold = samples(WARM_UP);
        }
        ends = ends && count == wanted && d_habits.ends_bursts;
        d_in_burst = !ends;
        for (size_t i = 0; i < count && !d_late; i++)
            d_held.push_back(d_cold-- > 0 ? Pair{}
                                          : Pair{ channels[0][i], channels[1][i] });
        radiate(d_held.size() - (ends ? 0 : d_held.size() % d_habits.buffer));
        return int(count);
    }

private:
    //! Seconds of samples that it takes before a write has to wait.
    static constexpr double QUEUE = 0.5;

    void radiate(size_t count)
    {
        if (d_next < now() || (d_silent && !d_timed))
            d_next = std::max(d_next, now() + samples(SLACK));
        for (size_t i = 0; i < count; i++) {
            d_air->put(d_next++, d_held[i]);
            d_silent = d_held[i] == Pair{};
        }
        d_held.erase(d_held.begin(), d_held.begin() + count);
    }

    std::vector<Pair> d_held;
    int64_t d_next = 0, d_cold = 0;
    bool d_in_burst = false, d_timed = false, d_late = false, d_silent = true;
};

class Receiver : public Direction
{
public:
    //! Samples from one forced overflow to the next; 0 for none.
    int64_t overflow_every = 0;

    using Direction::Direction;

    void start(std::optional<double> time)
    {
        const bool timed = time && d_habits.keeps_time;
        d_next = d_last_overflow = timed ? samples(*time) : now();
        d_late = d_next + samples(SLACK) < now();
        d_running = !d_late;
        if (d_running)
            std::cerr << "virtual radio: listening" << std::endl;
    }

    void stop() { d_running = false; }

    //! `time` becomes that of the first sample.
    int read(Sample* const* channels, size_t wanted, double& time, double timeout)
    {
        if (std::exchange(d_late, false))
            return SOAPY_SDR_TIME_ERROR;
        if (!d_running) {
            sleep_for(timeout);
            return SOAPY_SDR_TIMEOUT;
        }
        if (overflows() && d_habits.reports_overflow)
            return SOAPY_SDR_OVERFLOW;
        const size_t count = std::min(wanted, d_habits.mtu);
        if (!wait_for(d_next + int64_t(count), timeout))
            return SOAPY_SDR_TIMEOUT;
        time = double(d_next) / rate;
        const float gain = std::pow(10.0, (gain_db - 20) / 20);
        for (size_t i = 0; i < count; i++) {
            const Pair heard = hear(d_next++);
            channels[0][i] = gain * heard[0];
            channels[1][i] = gain * heard[1];
        }
        return int(count);
    }

private:
    static constexpr int64_t LOST_IN_OVERFLOW = 777;

    bool overflows()
    {
        if (now() - d_next > Air::SLOTS / 2)
            d_next = now();
        else if (overflow_every && d_next - d_last_overflow >= overflow_every)
            d_next += LOST_IN_OVERFLOW;
        else
            return false;
        d_last_overflow = d_next;
        return true;
    }

    //! Two similar mixtures, a carrier offset of 1% of the rate, DC, and noise 33 dB
    //! down.
    Pair hear(int64_t index)
    {
        static constexpr Sample H[2][2] = { { { 0.30f, 0.00f }, { 0.24f, 0.03f } },
                                            { { 0.00f, 0.18f }, { -0.09f, 0.30f } } };
        const Pair x = d_air->get(index);
        Pair y;
        for (int r = 0; r < 2; r++)
            y[r] = 0.003f + d_noise[d_random() % d_noise.size()];
        if (x != Pair{}) {
            const Sample turn =
                std::polar(1.0f, float(2 * M_PI / 100 * double(index % 100)));
            for (int r = 0; r < 2; r++)
                y[r] += turn * (H[r][0] * x[0] + H[r][1] * x[1]);
        }
        return y;
    }

    //! Picking from these is much cheaper than drawing each sample anew.
    static std::array<Sample, 4096> draw_noise()
    {
        std::mt19937 random;
        std::normal_distribution<float> normal(0, 0.0017f);
        std::array<Sample, 4096> noise;
        for (Sample& sample : noise)
            sample = { normal(random), normal(random) };
        return noise;
    }

    std::mt19937 d_random;
    const std::array<Sample, 4096> d_noise = draw_noise();
    int64_t d_next = 0, d_last_overflow = 0;
    bool d_running = false, d_late = false;
};
