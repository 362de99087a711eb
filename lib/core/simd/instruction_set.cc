// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"
#include <gnuradio/intforce/core/instruction_set.h>

#include <atomic>
#include <stdexcept>

namespace gr::intforce::core {

namespace simd::baseline {
extern const kernels table;
}
namespace simd::avx2 {
extern const kernels table;
}
namespace simd::avx512 {
extern const kernels table;
}

namespace {

struct named_set {
    const char* name;
    const simd::kernels* table;
};

std::vector<named_set> probe()
{
    std::vector<named_set> sets{ { "baseline", &simd::baseline::table } };
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
        !__builtin_cpu_supports("bmi2"))
        return sets;
    sets.push_back({ "avx2", &simd::avx2::table });
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
        sets.push_back({ "avx512", &simd::avx512::table });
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

const simd::kernels& simd::active() { return *chosen().load()->table; }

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
