// SPDX-License-Identifier: GPL-3.0-or-later
// Walks the buffers of one call of a block, burst by burst.
#pragma once

#include "burst/side_streams.h"
#include "streams.h"

namespace gr::intforce::core::burst {

constexpr size_t format_length = sizeof(format_item) / sizeof(int32_t);

inline std::shared_ptr<const layout> read_format(const int32_t* items, size_t index)
{
    format_item item;
    std::memcpy(&item, items + index * format_length, sizeof(item));
    return layout_of(item);
}

//! Ports of one kind, at the burst that a call has reached.
template <class T>
struct cursor {
    row_pointers<T> rows() const
    {
        return advance(first.data(), n, n ? *passed * width : 0);
    }
    T* get() const { return rows()[0]; }

    row_pointers<T> first{};
    int n = 0;
    const size_t* passed = nullptr; //!< items
    size_t width = 0;
};

//! One call of a stage, on the first `count` bursts of `given`.
class call
{
public:
    call(size_t count, py::handle given, py::handle to) : d_in{ given, 1 }, d_out{ to, 1 }
    {
        const int32_t* const formats =
            d_in.one<const int32_t>("format", count * format_length);
        for (size_t k = 0; k < count; k++)
            d_shapes.push_back(read_format(formats, k));
        if (int32_t* const passed =
                d_out.optional<int32_t>("format", count * format_length))
            std::copy_n(formats, count * format_length, passed);
    }

    //! Items that are on no port.
    template <class T>
    cursor<T> at(T* items, share which, size_t width) const
    {
        return { { items }, 1, &d_passed[int(which)], width };
    }

    //! A field: of the input if T is const, and otherwise of the output.
    template <class T>
    cursor<T> one(const char* name, share which, size_t width = 1) const
    {
        return at(side<T>().template one<T>(name, total(which) * width), which, width);
    }

    template <class T>
    cursor<T> optional(const char* name, share which, size_t width) const
    {
        return side<T>().has(name) ? one<T>(name, which, width) : cursor<T>();
    }

    template <class T>
    cursor<T> rows(const char* name, share which, int n) const
    {
        return {
            side<T>().template rows<T>(name, n, total(which)), n, &d_passed[int(which)], 1
        };
    }

    //! Calls `work` on each burst, with null for one without a payload, and without the
    //! GIL.
    template <class Work>
    void run(Work work)
    {
        const py::gil_scoped_release release;
        d_passed = {};
        for (const auto& shape : d_shapes) {
            work(shape.get());
            for (size_t i = 0; i < d_passed.size(); i++)
                d_passed[i] += items_of(shape.get(), share(i));
        }
    }

private:
    template <class T>
    const streams& side() const
    {
        return std::is_const_v<T> ? d_in : d_out;
    }

    size_t total(share which) const
    {
        size_t items = 0;
        for (const auto& shape : d_shapes)
            items += items_of(shape.get(), which);
        return items;
    }

    streams d_in, d_out;
    std::vector<std::shared_ptr<const layout>> d_shapes;
    std::array<size_t, size_t(share::coded_bytes) + 1> d_passed{}; //!< by share
};

} // namespace gr::intforce::core::burst
