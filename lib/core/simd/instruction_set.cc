// SPDX-License-Identifier: GPL-3.0-or-later
#include "instruction_set.h"
#include "dispatch.h"

#include <atomic>
#include <stdexcept>

namespace gr::intforce::core {

namespace {

struct named_set {
    const char* name;
    simd::isa id;
};

std::vector<named_set> probe()
{
    std::vector<named_set> sets{ { "baseline", simd::isa::baseline } };
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
        !__builtin_cpu_supports("bmi2"))
        return sets;
    sets.push_back({ "avx2", simd::isa::avx2 });
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
        sets.push_back({ "avx512", simd::isa::avx512 });
#endif
    return sets;
}

const std::vector<named_set>& usable()
{
    static const std::vector<named_set> sets = probe();
    return sets;
}

std::atomic<const named_set*>& chosen()
{
    static std::atomic<const named_set*> set{ &usable().back() };
    return set;
}

} // namespace

simd::isa simd::chosen_isa() { return chosen().load()->id; }

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const named_set& set : usable())
        names.push_back(set.name);
    return names;
}

std::string instruction_set() { return chosen().load()->name; }

void use_instruction_set(const std::string& name)
{
    for (const named_set& set : usable())
        if (name == set.name) {
            chosen() = &set;
            return;
        }
    throw std::invalid_argument("this processor cannot run the instruction set '" + name +
                                "'");
}

} // namespace gr::intforce::core
