# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that measures each interval's channel and noise from its pilots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr

from .. import intforce_python as kernels
from ..dsp import checks
from .base import EventCounter
from .interval_block import (
    FORMAT_PORT,
    Buffers,
    IntervalBlock,
    Share,
    channel_ports,
    check_link,
    matrix_port,
    streams,
)
from .own_estimator import OwnEstimator


class channel_estimator(IntervalBlock):
    """Least-squares H and each antenna's noise, from the orthogonal pilots that open an interval.

    Inputs: n_rx antennas, whose first sample is the first pilot. If samples go missing, it finds
    the pilots again within a few intervals, and says so.
    Outputs: n_rx payload streams; H (n_rx * n_tx complex, row by row); the RMS noise (n_rx floats);
    with `covariance`, the noise's correlation across the antennas (n_rx * n_rx complex).
    Pilots that are not finite give H = 0, which if_filter counts as a spoilt interval.

    With `bursts` it follows burst_synchronizer, takes and passes on `format` last, and needs no
    `pilots` or `payload`. It smooths across the subcarriers and follows H between the trainings,
    unless a subclass defines `estimate_burst`.
    """

    estimate_burst: Callable[..., tuple[Any, Any]]
    """(Y, X, known_at, wanted_at) -> (H, noise_var).

    Y (52, n_rx, P) holds a burst's known symbols on each subcarrier, X (2, P) what was sent, and
    `known_at` (P,) their times in symbols. H and noise_var broadcast to (K, 52, n_rx, 2) and
    (K, 52, n_rx), for the K times `wanted_at`. The noise then counts as uncorrelated.
    The paths lie about 8 samples into the FFT window.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        pilots: int = 16,
        payload: int = 240,
        *,
        covariance: bool = False,
        bursts: bool = False,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        pilots = 0 if bursts else checks.check_pilots(n_tx, pilots)
        payload = checks.check_payload(check_link(n_tx, payload, "none", bursts)[0], pilots)
        if covariance and not bursts and pilots < n_tx + n_rx:
            raise ValueError(
                f"pilots={pilots} cannot measure the covariance of {n_rx} antennas; "
                f"use at least {n_tx + n_rx}"
            )
        own = hasattr(type(self), "estimate_burst")
        if own and not bursts:
            raise ValueError("estimate_burst works on the burst link; pass bursts=True")
        outputs = streams(n_rx, np.complex64, payload) + channel_ports(n_tx, n_rx)
        outputs += [matrix_port(n_rx, Share.intervals)] * bool(covariance) + [FORMAT_PORT] * bool(
            bursts
        )
        inputs = streams(n_rx, np.complex64, pilots + payload, Share.subcarriers)
        super().__init__("channel_estimator", inputs, outputs, bursts=bursts)

        self._payload, self._covariance = payload, bool(covariance)
        self._skip = 0
        self._moved = EventCounter(
            self,
            "times that the pilots moved and were found again; the last few intervals are wrong",
        )
        self._lost = EventCounter(
            self,
            "times that the pilots stopped fitting: the signal is weak, or samples went missing",
        )
        self._kernel: Any
        if bursts:
            self._kernel = OwnEstimator(self, n_rx) if own else kernels.burst.Estimator(n_rx)
        else:
            self._kernel = kernels.Estimator(n_tx, n_rx, pilots)
            self._watch = kernels.PilotWatch(self._kernel, payload)

    def realignments(self) -> int:
        """How often a stream's pilots had moved, and were found again."""
        return self._moved.count

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._skip:
            return super().general_work(input_items, output_items)
        dropped = min(self._skip, *map(len, input_items))
        self._skip -= dropped
        self._needed = [1] * len(input_items)
        self.consume_each(dropped)
        return gr.WORK_CALLED_PRODUCE

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> int | None:
        if self._shares:
            return self._kernel.estimate(self._covariance, count, inputs, outputs)
        count, self._skip, losses = kernels.estimate_stream(
            self._kernel, self._watch, self._payload, count, inputs, outputs
        )
        self._moved.add(self._skip > 0)
        self._lost.reach(losses)
        return count
