# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's bursts in a sweep: their length, their training and their estimator."""

from functools import cache
from typing import Any

import numpy as np

from ..dsp.burst.shapes import Shape
from ..dsp.burst.stages import FrontEnd
from ..dsp.burst.waveform import MAX_PAYLOAD, N_TX, modulate_burst
from ..dsp.frames import Frame
from ..dsp.mcs import mcs_of
from ..dsp.streams import Array, Streams
from ..intforce_python import burst as kernels
from .subcarriers import COUNT, DATA_ORDER

PACKET_BYTES = 1500
_ADDED_BYTES = 6  # a frame holds a packet, its CRC and at most two bytes of its sequence number


@cache
def _burst(length: int, **form: Any) -> tuple[Array, Shape]:
    """The format item and the shape that the receiver gives a burst on a still channel."""
    front = FrontEnd(N_TX)
    (found,) = (*front.feed(modulate_burst(bytes(length), 0, **form)), *front.flush())
    assert found.shape
    return found.arrival.format(), found.shape


def packet_vectors(mcs: int) -> int:
    """In the payload of a packet of PACKET_BYTES."""
    return _burst(PACKET_BYTES, mcs=mcs)[1].payload


class LinkTraining:
    """That of the burst whose payload is `frame`, with its format's default retraining."""

    def __init__(self, frame: Frame) -> None:
        form: dict[str, Any] = {"mcs": mcs_of(frame.code)}
        if form["mcs"] is None:
            form = {name: getattr(frame, name) for name in ("order", "code", "group", "precoder")}
        length = min(max(frame.n_bytes - _ADDED_BYTES, 1), MAX_PAYLOAD)
        self._format, self._shape = _burst(length, **form)
        if self._shape.payload != COUNT * frame.symbols:
            raise ValueError(
                f"--pilots link needs a frame as long as a burst's, and no burst has "
                f"symbols={COUNT * frame.symbols}; the nearest has {self._shape.payload}"
            )
        self.known = np.array(self._shape.known, np.complex64).T
        """What is sent on each of the 52 subcarriers, (2, known symbols)."""

    def estimate(self, known: Array, Y: Array) -> tuple[Array, Array, Array]:
        """Y, H and noise_var for `Frame.decode`, as the packet link's estimator leaves them.

        It hears `known` (blocks, 52, n_rx, known symbols) and Y (blocks, 48, n_rx, symbols). The
        channel is still, so the estimate for the middle of a burst stands for all of it.
        """
        (blocks, _, n_rx, _), counts = Y.shape, self._shape.row_symbols
        # A burst's samples lie row by row, and within a row subcarrier by subcarrier.
        samples = np.arange(self._shape.payload).reshape(COUNT, -1)
        rows = np.split(samples[np.argsort(DATA_ORDER)], np.cumsum(counts)[:-1], axis=1)
        places = np.concatenate(rows, axis=None)
        known, payload = (np.moveaxis(x, 2, 0).reshape(n_rx, blocks, -1) for x in (known, Y))
        heard = np.concatenate([known, payload.take(places, -1)], axis=-1).reshape(n_rx, -1)

        y = np.empty((n_rx, blocks, len(places)), np.complex64)
        H = np.empty((blocks, len(counts), COUNT, n_rx, N_TX), np.complex64)
        noise = np.empty(H.shape[:-1], np.float32)
        given = Streams(y=list(heard), format=np.tile(self._format, blocks))
        estimated = Streams(y=list(y.reshape(n_rx, -1)), H=H, noise=noise)
        kernels.Estimator(n_rx).estimate(blocks, given, estimated)

        Y = np.moveaxis(y.take(np.argsort(places), -1).reshape(n_rx, blocks, COUNT, -1), 0, 2)
        middle = np.s_[:, len(counts) // 2, DATA_ORDER]
        return Y, H[middle], noise[middle].astype(float) ** 2
