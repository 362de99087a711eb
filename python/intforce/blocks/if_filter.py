# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that chooses A and B for each interval, and applies B."""

from __future__ import annotations

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter
from .interval_block import (
    WORK_LIMIT_HITS,
    Buffers,
    IntervalBlock,
    channel_ports,
    filtered_ports,
    matrix_port,
    streams,
)


class if_filter(IntervalBlock):
    """Filters each interval's payload y into B y ≈ A x.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator; with `external_A`,
    also A from clll, which the integer-forcing methods then use in place of their own choice.
    Outputs: n_tx rows of B y, always finite; A; and the rule by which to slice the interval.
    `delta`, `radius` and `work_limit` are those of `design`.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        payload: int = 240,
        method: str = "clll-svd",
        *,
        external_A: bool = False,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        payload = checks.check_payload(payload)
        inputs = streams(n_rx, np.complex64, payload) + channel_ports(n_tx, n_rx)
        if external_A:
            inputs.append(matrix_port(n_tx))
        super().__init__("if_filter", inputs, filtered_ports(n_tx, payload))
        self._antennas, self._payload = (n_tx, n_rx), payload
        self._search = delta, radius
        self._work_limit = checks.check_work_limit(work_limit)
        self._spoilt = EventCounter(
            self, "intervals with zeros, NaN, infinity or a singular channel"
        )
        self._hits = EventCounter(self, WORK_LIMIT_HITS)
        self.set_method(method)

    def method(self) -> str:
        return self._method

    def set_method(self, method: str) -> None:
        """Takes effect between two intervals; the slicer follows through the rule stream."""
        self._options = checks.design_options(method, *self._search)
        self._method = checks.check_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, a singular channel, or an invalid A."""
        return self._spoilt.count

    def work_limit_hits(self) -> int:
        """How many searches for A stopped at the work limit."""
        return self._hits.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        spoilt, hits = kernels.filter_stream(
            *self._antennas, self._options, self._work_limit, self._payload, count, inputs, outputs
        )
        self._spoilt.add(spoilt)
        self._hits.add(hits)
