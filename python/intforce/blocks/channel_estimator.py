# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that measures each interval's channel and noise from its pilots."""

from __future__ import annotations

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from .interval_block import Buffers, IntervalBlock, channel_ports, streams


class channel_estimator(IntervalBlock):
    """Least-squares H and each antenna's noise, from the orthogonal pilots that open an interval.

    Inputs: n_rx antennas, aligned so that the first sample is the first pilot.
    Outputs: n_rx payload streams; H (n_rx * n_tx complex, row by row); the RMS noise (n_rx floats).
    Pilots that are not finite give H = 0, which if_filter counts as a spoilt interval.
    """

    def __init__(self, n_tx: int = 2, n_rx: int = 2, pilots: int = 16, payload: int = 240) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        pilots = checks.check_pilots(n_tx, pilots)
        payload = checks.check_payload(payload, pilots)
        super().__init__(
            "channel_estimator",
            streams(n_rx, np.complex64, pilots + payload),
            streams(n_rx, np.complex64, payload) + channel_ports(n_tx, n_rx),
        )
        self._estimator = kernels.Estimator(n_tx, n_rx, pilots)
        self._payload = payload

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        kernels.estimate_stream(self._estimator, self._payload, count, inputs, outputs)
