// SPDX-License-Identifier: GPL-3.0-or-later
// The last stage: from the bytes of a burst's frames to its packet.
#pragma once

#include "payload.h"
#include "report.h"

namespace gr::intforce::core::burst {

class assembler
{
public:
    /*!
     * Checks the payload, if there are `bytes` of `shape`, and completes the report.
     * Returns false for a failed header inside a burst that proved whole, which was no
     * burst.
     */
    bool conclude(report& result, const layout* shape, const uint8_t* bytes)
    {
        if (result.status != header_status::ok)
            return result.offset >= d_accounted;
        result.crc_ok = bytes && unseal(result.fields, *shape, bytes, result.payload);
        if (result.crc_ok)
            d_accounted = result.offset + (shape->end() - 1) * symbol_size;
        return true;
    }

private:
    int64_t d_accounted = 0; //!< a good burst covers the samples up to here
};

} // namespace gr::intforce::core::burst
