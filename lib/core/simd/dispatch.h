// SPDX-License-Identifier: GPL-3.0-or-later
// The run-time choice among the builds of the *_simd.cc files.
//
// Each subject declares a struct of function pointers in its own header, and specializes
// table() for it in its own source file, inside the namespace INTFORCE_ISA.
#pragma once

namespace gr::intforce::core::simd {

namespace baseline {
template <class Table>
const Table& table();
}
namespace avx2 {
template <class Table>
const Table& table();
}
namespace avx512 {
template <class Table>
const Table& table();
}

enum class isa { baseline, avx2, avx512 };

//! The fastest set that this processor runs, unless another was chosen.
isa chosen_isa();

struct kernels;

//! One subject's kernels, built for the chosen set.
template <class Table = kernels>
const Table& active()
{
#ifdef __x86_64__
    const isa chosen = chosen_isa();
    if (chosen == isa::avx512)
        return avx512::table<Table>();
    if (chosen == isa::avx2)
        return avx2::table<Table>();
#endif
    return baseline::table<Table>();
}

} // namespace gr::intforce::core::simd
