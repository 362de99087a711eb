# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that inverts A."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.precoding import uses
from .base import EventCounter
from .interval_block import Buffers, IntervalBlock, Share, check_link, matrix_port, streams


class mod_solver(IntervalBlock):
    """Solves A s = r modulo √order for the symbols s.

    Inputs: n_tx byte streams r from mod_slicer, and A from if_filter.
    Outputs: with `output="labels"`, n_tx streams of the Gray labels that `modulate` takes; with
    `output="bytes"`, the one stream of bytes that an uncoded `transmitter` was given.

    With `bursts` it takes `format` last, needs no other setting, and passes coded bursts by. Its
    bytes then go to burst_assembler.
    """

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        payload: int = 240,
        output: str = "labels",
        *,
        precoder: str = "none",
        bursts: bool = False,
    ) -> None:
        n_tx, order = checks.check_streams(n_tx), checks.check_order(order)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        to_bytes = checks.one_of("output", output, ("labels", "bytes")) == "bytes"
        rows = streams(n_tx, np.uint8, payload, Share.uncoded_payload)
        if bursts:
            solve = partial(kernels.burst.Frames().solve, to_bytes)
            outputs = streams(1, np.uint8, 1, Share.uncoded_bytes) if to_bytes else rows
        elif to_bytes:
            frame = Frame(n_tx, order, "none", payload, precoder=precoder)
            solve = partial(kernels.solve_to_bytes, frame.kernel())
            outputs = streams(1, np.uint8, frame.n_bytes)
        else:
            solve, outputs = partial(kernels.solve_to_labels, n_tx, order, precoder, payload), rows
        inputs = [*rows, matrix_port(n_tx * uses(precoder))]
        super().__init__("mod_solver", inputs, outputs, keeps_samples=not to_bytes, bursts=bursts)
        self._solve = solve
        self._spoilt = EventCounter(self, "intervals whose A has no inverse modulo 2")

    def spoilt_intervals(self) -> int:
        """How many A had no inverse. Those from if_filter always have one."""
        return self._spoilt.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        self._spoilt.add(self._solve(count, inputs, outputs))
