// SPDX-License-Identifier: GPL-3.0-or-later
// The air between virtual radios: a ring of samples in a file that each of them maps.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>

using Sample = std::complex<float>;
using Pair = std::array<Sample, 2>;

//! Seconds on a clock that all processes share. Times the rate, it numbers the samples.
inline double seconds_now()
{
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

class Air
{
public:
    static constexpr int64_t SLOTS = 1 << 23;

    explicit Air(const std::string& path)
    {
        const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
        void* memory = MAP_FAILED;
        if (file >= 0 && ftruncate(file, BYTES) == 0)
            memory = mmap(nullptr, BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (file >= 0)
            close(file);
        if (memory == MAP_FAILED)
            throw std::runtime_error("cannot map air=" + path);
        d_slots = static_cast<Slot*>(memory);
    }
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;
    ~Air() { munmap(d_slots, BYTES); }

    void put(int64_t index, const Pair& samples)
    {
        d_slots[index % SLOTS] = { index, samples };
    }

    //! Silence, unless something was put at this very index.
    Pair get(int64_t index) const
    {
        const Slot& slot = d_slots[index % SLOTS];
        return slot.index == index ? slot.samples : Pair{};
    }

private:
    struct Slot {
        int64_t index;
        Pair samples;
    };
    static constexpr size_t BYTES = SLOTS * sizeof(Slot);
    Slot* d_slots;
};
