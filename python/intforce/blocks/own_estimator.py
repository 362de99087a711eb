# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a subclass's `estimate_burst` in place of channel_estimator's kernel."""

from typing import Any

import numpy as np

from ..dsp.burst.shapes import Shape, shape_of
from ..dsp.burst.waveform import IS_DATA, N_TX
from ..dsp.streams import Streams
from .stage import OwnMethod

USED = len(IS_DATA)


class OwnEstimator:
    def __init__(self, block: Any) -> None:
        self._block = block
        self._own = OwnMethod(block, "estimate_burst", "finite", "bursts")

    def estimate(self, count: int, given: Streams, to: Streams) -> None:
        read = written = interval = 0
        to.format[:count] = given.format[:count]
        for shape in filter(None, map(shape_of, given.format[:count])):
            known = slice(read, read := read + USED * len(shape.known))
            payload = slice(read, read := read + shape.payload)
            for y, out in zip(given.y, to.y, strict=True):
                out[written : written + shape.payload] = y[payload]
            written += shape.payload

            Y = np.stack([y[known].reshape(USED, -1) for y in given.y], axis=1)
            span = slice(interval, interval := interval + shape.intervals)
            to.H[span], to.noise[span] = self._channels(Y, shape)
            if to.corr is not None:
                to.corr[span] = np.eye(len(given.y)).ravel()

    def _channels(self, Y: Any, shape: Shape) -> tuple[Any, Any]:
        """An exception would end the block's thread, and leave the flowgraph hanging."""
        X, wanted_at = np.array(shape.known, np.complex64).T, np.array(shape.rows_at)
        size = len(wanted_at), *Y.shape[:2]
        try:
            H, noise_var = self._block.estimate_burst(Y, X, np.array(shape.known_at), wanted_at)
            H = np.broadcast_to(np.asarray(H, np.complex64), (*size, N_TX))
            noise = np.broadcast_to(np.sqrt(np.abs(noise_var)), size)
        except Exception as error:
            self._own.log_exception(error)
            self._own.lost.add()
            return 0, 0
        count = shape.intervals
        return H[:, IS_DATA].reshape(count, -1), noise[:, IS_DATA].reshape(count, -1)
