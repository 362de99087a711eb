# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a subclass's `estimate_burst` in place of channel_estimator's kernel."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..dsp.burst.waveform import IS_DATA, N_TX
from ..intforce_python import burst as kernels
from .interval_block import Buffers
from .stage import OwnMethod

USED, DATA = len(IS_DATA), int(IS_DATA.sum())


class OwnEstimator:
    def __init__(self, block: Any, n_rx: int) -> None:
        self._block, self._n_rx = block, n_rx
        self._own = OwnMethod(block, "estimate_burst", "finite", "bursts")

    def estimate(self, covariance: bool, count: int, inputs: Buffers, outputs: Buffers) -> None:
        n_rx = self._n_rx
        read = written = interval = 0
        outputs[-1][:count] = inputs[-1][:count]
        for shape in filter(None, map(kernels.describe, inputs[-1][:count])):
            known, payload = USED * len(shape["known"]), DATA * sum(shape["row_symbols"])
            Y = np.stack([y[read : read + known].reshape(USED, -1) for y in inputs[:n_rx]], axis=1)
            read += known
            for y, out in zip(inputs[:n_rx], outputs, strict=False):
                out[written : written + payload] = y[read : read + payload]
            read, written = read + payload, written + payload

            span = slice(interval, interval := interval + DATA * len(shape["rows_at"]))
            outputs[n_rx][span], outputs[n_rx + 1][span] = self._channels(Y, shape)
            if covariance:
                outputs[n_rx + 2][span] = np.eye(n_rx).ravel()

    def _channels(self, Y: Any, shape: dict[str, list]) -> tuple[Any, Any]:
        """An exception would end the block's thread, and leave the flowgraph hanging."""
        X, wanted_at = np.array(shape["known"], np.complex64).T, np.array(shape["rows_at"])
        size = len(wanted_at), USED, self._n_rx
        try:
            H, noise_var = self._block.estimate_burst(Y, X, np.array(shape["known_at"]), wanted_at)
            H = np.broadcast_to(np.asarray(H, np.complex64), (*size, N_TX))
            noise = np.broadcast_to(np.sqrt(np.abs(noise_var)), size)
        except Exception as error:
            self._own.log_exception(error)
            self._own.lost.add()
            return 0, 0
        count = DATA * len(wanted_at)
        return H[:, IS_DATA].reshape(count, -1), noise[:, IS_DATA].reshape(count, -1)
