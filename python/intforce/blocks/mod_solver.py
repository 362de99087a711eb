# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that inverts A."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.frames import Frame
from .base import EventCounter
from .interval_block import Buffers, IntervalBlock, matrix_port, streams


class mod_solver(IntervalBlock):
    """Solves A s = r modulo √order for the symbols s.

    Inputs: n_tx byte streams r from mod_slicer, and A from if_filter.
    Outputs: with `output="labels"`, n_tx streams of the Gray labels that `modulate` takes; with
    `output="bytes"`, the one stream of bytes that an uncoded `transmitter` was given.
    """

    def __init__(
        self, n_tx: int = 2, order: int = 4, payload: int = 240, output: str = "labels"
    ) -> None:
        n_tx, payload = checks.check_streams(n_tx), checks.check_payload(payload)
        order = checks.check_order(order)
        if checks.one_of("output", output, ("labels", "bytes")) == "bytes":
            frame = Frame(n_tx, order, "none", payload)
            solve = partial(kernels.solve_to_bytes, frame.kernel())
            outputs = streams(1, np.uint8, frame.n_bytes)
        else:
            solve = partial(kernels.solve_to_labels, n_tx, order, payload)
            outputs = streams(n_tx, np.uint8, payload)
        inputs = [*streams(n_tx, np.uint8, payload), matrix_port(n_tx)]
        super().__init__("mod_solver", inputs, outputs, keeps_samples=output == "labels")
        self._solve = solve
        self._spoilt = EventCounter(self, "intervals whose A has no inverse modulo 2")

    def spoilt_intervals(self) -> int:
        """How many A had no inverse. Those from if_filter always have one."""
        return self._spoilt.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        self._spoilt.add(self._solve(count, inputs, outputs))
