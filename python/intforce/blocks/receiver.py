# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas to bytes."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.work_limit import WORK_LIMIT
from .channel_estimator import channel_estimator
from .if_decoder import if_decoder
from .if_filter import if_filter
from .mod_slicer import mod_slicer
from .mod_solver import mod_solver


class receiver(gr.hier_block2):
    """channel_estimator and if_filter, then mod_slicer and mod_solver or, coded, if_decoder.

    Inputs: n_rx antennas, aligned so that the first sample is the transmitter's first pilot.
    Output: `bytes_per_interval` bytes for every whole interval, spoilt or not.
    `delta`, `radius` and `work_limit` are those of `detect`.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        order: int = 4,
        pilots: int = 16,
        payload: int = 240,
        method: str = "clll-svd",
        code: str = "none",
        *,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        super().__init__(
            "receiver",
            gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        self._estimator = channel_estimator(n_tx, n_rx, pilots, payload)
        self._filter = if_filter(
            n_tx, n_rx, payload, method, delta=delta, radius=radius, work_limit=work_limit
        )
        self.bytes_per_interval = Frame(n_tx, order, checks.check_code(code), payload).n_bytes
        self._join(self, self._estimator, n_rx)
        self._join(self._estimator, self._filter, n_rx + 2)

        self._decider: mod_slicer | if_decoder
        if code == "none":
            self._decider = mod_slicer(n_tx, order, payload, work_limit=work_limit)
            self._solver = mod_solver(n_tx, order, payload, output="bytes")
            self._join(self._decider, self._solver, n_tx)
            self.connect((self._filter, n_tx), (self._solver, n_tx))
            self.connect(self._solver, self)
        else:
            self._decider = if_decoder(n_tx, order, payload, code, work_limit=work_limit)
            self.connect(self._decider, self)
        self._join(self._filter, self._decider, n_tx + 2)

    def _join(self, source: Any, sink: Any, ports: int) -> None:
        for port in range(ports):
            self.connect((source, port), (sink, port))

    def method(self) -> str:
        return self._filter.method()

    def set_method(self, method: str) -> None:
        """Takes effect between two intervals, and loses none."""
        self._filter.set_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, or a singular channel."""
        return self._filter.spoilt_intervals()

    def work_limit_hits(self) -> int:
        """How many searches stopped at the work limit."""
        return self._filter.work_limit_hits() + self._decider.work_limit_hits()
