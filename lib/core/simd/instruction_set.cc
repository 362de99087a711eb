// SPDX-License-Identifier: GPL-3.0-or-later
#include "instruction_set.h"
#include "dispatch.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace gr::intforce::core {

namespace {

constexpr const char* names[] = { "baseline",
                                  "avx2",
                                  "avx512" }; // in the order of simd::isa

simd::isa fastest()
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                       __builtin_cpu_supports("avx512vl") &&
                       __builtin_cpu_supports("avx512dq")
                   ? simd::isa::avx512
                   : simd::isa::avx2;
#endif
    return simd::isa::baseline;
}

std::atomic<simd::isa>& chosen()
{
    static std::atomic<simd::isa> set{ fastest() };
    return set;
}

} // namespace

simd::isa simd::chosen_isa() { return chosen(); }

std::vector<std::string> instruction_sets()
{
    return { names, names + int(fastest()) + 1 };
}

std::string instruction_set() { return names[int(simd::chosen_isa())]; }

void use_instruction_set(const std::string& name)
{
    const auto found = std::find(std::begin(names), std::end(names), name);
    if (found - names > int(fastest()))
        throw std::invalid_argument("this processor cannot run the instruction set '" +
                                    name + "'");
    chosen() = simd::isa(found - names);
}

} // namespace gr::intforce::core
