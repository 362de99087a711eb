# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream receiver's strongest format beside its plain coded one, at 20 dB."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from flowgraph_speed import medians, output_rate, run_through
from gnuradio import intforce
from measuring import Comparison, require


def sample_rate(pilots: int, payload: int, method: str, **link: Any) -> Callable[[], float]:
    """Checks that the link decodes, and returns the measurement of its receiver."""
    link |= {"pilots": pilots, "payload": payload}
    tx, interval = intforce.transmitter(**link), pilots + payload
    size = tx.bytes_per_interval
    data = np.random.default_rng(0).integers(256, size=2**20 // interval * size, dtype=np.uint8)
    antennas = run_through([data], [tx, intforce.fading_channel(interval=interval)], np.complex64)
    (found,) = run_through(antennas, [intforce.receiver(method=method, **link)], np.uint8)
    require(np.mean(found != data) < 0.01, "the receiver does not decode")
    return lambda: (
        output_rate(antennas, [intforce.receiver(method=method, **link)]) * interval / size
    )


def compare() -> Iterator[Comparison]:
    for pilots, payload in ((16, 240), (64, 3888)):
        ours, theirs = medians(
            sample_rate(pilots, payload, "successive", code="ldpc-1/2", precoder="golden"),
            sample_rate(pilots, payload, "clll-svd", code="cc-1/2"),
        )
        work = f"`receiver`, `ldpc-1/2`, Golden, `successive`, {pilots} + {payload}"
        beside, check = "`receiver`, `cc-1/2`", "under 1% of bytes wrong"
        yield Comparison(work, beside, "samples per antenna", ours, theirs, 0.4, check)
