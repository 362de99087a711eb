# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to antennas."""

from __future__ import annotations

import numpy as np

from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.pilots import pilot_matrix
from .interval_block import Buffers, IntervalBlock, streams


class transmitter(IntervalBlock):
    """Scrambles, codes and modulates bytes into intervals of `pilots + payload` samples.

    Input: bytes, `bytes_per_interval` to an interval. Bytes that do not fill a last interval are
    not sent, and a warning says how many there were; pad a file to a multiple.
    Outputs: n_tx antennas of mean power 1, pilots first. `precoder="golden"` spreads four streams
    over two antennas and each two payload samples.
    """

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        pilots: int = 16,
        payload: int = 240,
        code: str = "none",
        precoder: str = "none",
    ) -> None:
        n_tx = checks.check_streams(n_tx)
        pilots = checks.check_pilots(n_tx, pilots)
        payload = checks.check_payload(payload, pilots)
        frame = Frame(n_tx, order, checks.check_code(code), payload, precoder=precoder)
        super().__init__(
            "transmitter",
            streams(1, np.uint8, frame.n_bytes),
            streams(n_tx, np.complex64, pilots + payload),
            keeps_samples=False,
            link={
                "order": frame.order,
                "code": frame.code,
                "precoder": frame.precoder,
                "pilots": pilots,
                "payload": payload,
            },
        )
        self.bytes_per_interval = frame.n_bytes
        self._frame, self._pilots = frame, pilot_matrix(n_tx, pilots)

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        x = self._frame.encode(inputs[0][: count * self._frame.n_bytes].reshape(count, -1))
        for antenna, pilots in enumerate(self._pilots):
            length = len(pilots) + self._frame.symbols
            intervals = outputs[antenna][: count * length].reshape(count, length)
            intervals[:, : len(pilots)] = pilots
            intervals[:, len(pilots) :] = x[:, 0, antenna]
