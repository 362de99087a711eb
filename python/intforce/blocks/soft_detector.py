# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that gives the bit likelihoods of ordinary Gray-mapped streams."""

from functools import cache, partial
from typing import Any

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.arrays import soft_options
from ..dsp.methods import Method, name_of
from ..dsp.own_choice import VALID_A
from ..dsp.plain_link import usable_channel
from ..dsp.streams import Streams
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter, Searching
from .interval_block import IntervalBlock, estimated_ports, streams
from .stage import OwnMethod, guarded_A


class SoftDetection(Searching):
    """What soft_detector and ofdm_detector share: a method that may change while they run."""

    def _prepare_detection(
        self: Any, n_tx: int, n_rx: int, order: int, work_limit: int, method: Method
    ) -> None:
        self._n_tx, self._n_rx = n_tx, n_rx
        self._kernel = partial(kernels.soft_stream, n_tx, n_rx, order)
        self._guard = cache(partial(OwnMethod, self, wanted=VALID_A))
        self._limit_work(work_limit)
        self.set_method(method)

    def method(self) -> Method:
        return self._in_use[0]

    def set_method(self, method: Method) -> None:
        """Takes effect between two intervals, or frames."""
        self._in_use = method, soft_options(method, self._n_tx)

    def _soft_detect(self, count: int, payload: int, given: Streams, to: Streams) -> int:
        """From y, H and the noise to ratios. Returns how many intervals were spoilt."""
        method, options = self._in_use
        if callable(method) and self._n_tx == 2:
            H, rms = usable_channel(given.H[:count].reshape(-1, self._n_rx, 2), given.noise[:count])
            given.A = guarded_A(self._guard(name_of(method)), method, H, rms**2)
        spoilt, hits = self._kernel(payload, self._work_limit, options, count, given, to)
        self._hits.add(hits)
        return spoilt


class soft_detector(SoftDetection, IntervalBlock):
    """`soft_detect` on each interval's payload.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator.
    Outputs: n_tx float streams of ln P(0)/P(1), log2(order) for each symbol, highest bit first.
    They are always finite: a vector or a channel that is not gives zeros. So does an interval
    for which a function, given as the `method`, fails to choose a valid A.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        order: int = 4,
        payload: int = 240,
        method: Method = "ml",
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
        self._payload = payload
        self._spoilt = EventCounter(self, "intervals with no channel, NaN or infinity")
        self._prepare_detection(n_tx, n_rx, order, work_limit, method)

    def spoilt_intervals(self) -> int:
        """How many intervals had NaN or infinity, or a channel of zeros."""
        return self._spoilt.count

    def process(self, count: int, given: Streams, to: Streams) -> None:
        self._spoilt.add(self._soft_detect(count, self._payload, given, to))
