# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that gives the bit likelihoods of ordinary Gray-mapped streams."""

from __future__ import annotations

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.soft import soft_method
from ..dsp.streams import Streams
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter
from .interval_block import WORK_LIMIT_HITS, IntervalBlock, estimated_ports, streams


class soft_detector(IntervalBlock):
    """`soft_detect` on each interval's payload.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator.
    Outputs: n_tx float streams of ln P(0)/P(1), log2(order) for each symbol, highest bit first.
    They are always finite: a vector or a channel that is not gives zeros.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        order: int = 4,
        payload: int = 240,
        method: str = "ml",
        *,
        work_limit: int = WORK_LIMIT,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        order, payload = checks.check_order(order), checks.check_payload(payload)
        super().__init__(
            "soft_detector",
            estimated_ports(n_tx, n_rx, payload),
            streams("ratios", n_tx, np.float32, payload * (order.bit_length() - 1)),
            keeps_samples=False,
            link={"order": order, "payload": payload},
        )
        self._settings = n_tx, n_rx, order, payload, checks.check_work_limit(work_limit)
        self._spoilt = EventCounter(self, "intervals with no channel, NaN or infinity")
        self._hits = EventCounter(self, WORK_LIMIT_HITS)
        self.set_method(method)

    def method(self) -> str:
        return self._method.name

    def set_method(self, method: str) -> None:
        """Takes effect between two intervals."""
        self._method = soft_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had NaN or infinity, or a channel of zeros."""
        return self._spoilt.count

    def work_limit_hits(self) -> int:
        """How many vectors' searches stopped at the work limit."""
        return self._hits.count

    def process(self, count: int, given: Streams, to: Streams) -> None:
        spoilt, hits = kernels.soft_stream(*self._settings, self._method, count, given, to)
        self._spoilt.add(spoilt)
        self._hits.add(hits)
