// SPDX-License-Identifier: GPL-3.0-or-later
// Arrays for the kernels, in which no vector need straddle two cache lines.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace gr::intforce::core::simd {

template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t line{ 64 };

    aligned_allocator() = default;
    template <class Other>
    aligned_allocator(const aligned_allocator<Other>&)
    {
    }

    T* allocate(std::size_t count)
    {
        return static_cast<T*>(operator new(count * sizeof(T), line));
    }
    void deallocate(T* values, std::size_t) { operator delete(values, line); }
    bool operator==(aligned_allocator) const { return true; }
    bool operator!=(aligned_allocator) const { return false; }
};

template <class T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

} // namespace gr::intforce::core::simd
