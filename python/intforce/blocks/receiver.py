# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas to bytes."""

from typing import Any

from gnuradio import gr

from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.methods import Method
from ..dsp.work_limit import WORK_LIMIT
from .base import join
from .channel_estimator import channel_estimator
from .if_decoder import if_decoder
from .if_filter import if_filter
from .mod_slicer import mod_slicer
from .mod_solver import mod_solver


class receiver(gr.hier_block2):
    """channel_estimator and if_filter, then mod_slicer and mod_solver or, coded, if_decoder.

    Inputs: n_rx antennas, aligned so that the first sample is the transmitter's first pilot.
    Output: `bytes_per_interval` bytes for every whole interval, spoilt or not.
    `delta`, `radius` and `work_limit` are those of `detect`. With `covariance` it measures how the
    noise correlates across the antennas, and so nulls an interferer if it has an antenna to spare.
    With `compiled=False` the blocks run their NumPy methods; if_decoder is always compiled.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        order: int = 4,
        pilots: int = 16,
        payload: int = 240,
        method: Method = "clll-svd",
        code: str = "none",
        *,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
        precoder: str = "none",
        covariance: bool = False,
        compiled: bool = True,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        super().__init__(
            "receiver",
            gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_char),
        )
        frame = Frame(
            n_tx, order, checks.check_code(code), checks.check_payload(payload), precoder=precoder
        )
        self.bytes_per_interval = frame.n_bytes
        link: dict[str, Any] = {"n_tx": n_tx, "payload": payload, "precoder": precoder}
        self._estimator = channel_estimator(
            n_tx, n_rx, pilots, payload, covariance=covariance, compiled=compiled
        )
        self._filter = if_filter(
            **link,
            n_rx=n_rx,
            method=method,
            delta=delta,
            radius=radius,
            work_limit=work_limit,
            covariance=covariance,
            compiled=compiled,
        )
        join(self, self, self._estimator, n_rx)
        join(self, self._estimator, self._filter, n_rx + 2 + bool(covariance))

        self._decider: mod_slicer | if_decoder
        if code == "none":
            self._decider = mod_slicer(
                **link, order=order, work_limit=work_limit, compiled=compiled
            )
            self._solver = mod_solver(**link, order=order, output="bytes", compiled=compiled)
            join(self, self._decider, self._solver, n_tx)
            self.connect((self._filter, n_tx), (self._solver, n_tx))
            self.connect(self._solver, self)
        else:
            self._decider = if_decoder(**link, order=order, code=code, work_limit=work_limit)
            self.connect(self._decider, self)
        join(self, self._filter, self._decider, n_tx + 2)

    def method(self) -> Method:
        return self._filter.method()

    def set_method(self, method: Method) -> None:
        """Takes effect between two intervals, and loses none."""
        self._filter.set_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, or a singular channel."""
        return self._filter.spoilt_intervals()

    def realignments(self) -> int:
        """How often the pilots had moved, and were found again."""
        return self._estimator.realignments()

    def work_limit_hits(self) -> int:
        """How many searches stopped at the work limit."""
        return self._filter.work_limit_hits() + self._decider.work_limit_hits()
