# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the samples worth showing out of a stream that is mostly silent."""

import numpy as np
from gnuradio import gr

from ..dsp.checks import MAX_ANTENNAS, whole_number
from .base import PythonBlock
from .interval_block import Buffers

MAX_LENGTH = 4096


class strongest_window(PythonBlock):
    """Finds the strongest `length` samples of each `period`, and repeats them through the next.

    A Qt frequency sink looks at one FFT's worth of samples for each redraw, so it almost never
    meets a short burst. Behind this block, with `length` as its FFT size, it shows the strongest
    signal of each period, and noise only if there was none. The window is repeated because that
    sink may wait for 32,768 samples before it draws.

    The windows do not overlap, and `period` is rounded up to a whole number of them. All `n_rx`
    streams hold the same window. One with NaN or infinity is never chosen. The first period's
    output is zero, and no tags pass.
    """

    def __init__(self, n_rx: int = 2, period: int = 500_000, length: int = 256) -> None:
        n_rx = whole_number("n_rx", n_rx, 1, MAX_ANTENNAS)
        self._length = whole_number("length", length, 1, MAX_LENGTH)
        self._windows = -(-whole_number("period", period, 1, 2**31 - 1) // self._length)
        super().__init__("strongest_window", [np.complex64] * n_rx, [np.complex64] * n_rx)
        self._best = np.zeros((n_rx, self._length), np.complex64)
        self._held = self._best.copy()
        self._best_power, self._seen = 0.0, 0
        self.set_output_multiple(self._length)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        count = min(len(output_items[0]) // self._length, self._windows - self._seen)
        windows = [x[: count * self._length].reshape(count, -1) for x in input_items]
        parts = [window.view(np.float32) for window in windows]
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.sum([np.einsum("ij,ij->i", part, part) for part in parts], axis=0)
        powers[~np.isfinite(powers)] = 0
        strongest = powers.argmax()
        if powers[strongest] > self._best_power:
            self._best[:] = [window[strongest] for window in windows]
            self._best_power = powers[strongest]
        for out, held in zip(output_items, self._held, strict=True):
            out[: count * self._length].reshape(count, -1)[:] = held
        self._seen += count
        if self._seen == self._windows:
            self._held, self._best = self._best, np.zeros_like(self._best)
            self._best_power, self._seen = 0.0, 0
        self.consume_each(count * self._length)
        return count * self._length
