# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to antennas."""

import numpy as np
from gnuradio import gr

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.pilots import pilot_matrix
from ..dsp.streams import Streams
from .interval_block import Buffers, IntervalBlock, streams


class transmitter(IntervalBlock):
    """Scrambles, codes and modulates bytes into intervals of `pilots + payload` samples.

    Input: bytes, `bytes_per_interval` to an interval. If the input ends inside one, zeros fill it.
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
            streams("bytes", 1, np.uint8, frame.n_bytes),
            streams("y", n_tx, np.complex64, pilots + payload),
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

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._last_bytes() or self._needed[0]]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        (data,) = input_items
        if not 0 < len(data) == self._last_bytes():
            return super().general_work(input_items, output_items)
        filled = np.pad(data, (0, self.bytes_per_interval - len(data)))
        self.process(1, *self._named([filled], output_items))
        self._move_tags(1)
        self._advance([len(data)], self._out)
        self._left_over = 0
        return gr.WORK_CALLED_PRODUCE

    def _last_bytes(self) -> int:
        """How many are left of an input that has ended, if they fill no interval."""
        left = kernels.items_to_end(self.gateway) or 0
        return left if left < self.bytes_per_interval else 0

    def process(self, count: int, given: Streams, to: Streams) -> None:
        x = self._frame.encode(given.bytes[: count * self._frame.n_bytes].reshape(count, -1))
        for antenna, pilots in enumerate(self._pilots):
            length = len(pilots) + self._frame.symbols
            intervals = to.y[antenna][: count * length].reshape(count, length)
            intervals[:, : len(pilots)] = pilots
            intervals[:, len(pilots) :] = x[:, 0, antenna]
