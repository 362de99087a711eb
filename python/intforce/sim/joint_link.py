# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional coded link: one binary code over all antennas, Gray-mapped QAM, soft detection.

Integer forcing needs a codeword on each rail. This link does not, so a weak stream can lean on a
strong one, which makes it the harder baseline.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import modulate
from ..dsp.codes import JointCode
from ..dsp.frames import Frame
from ..dsp.soft import soft_detect
from ..dsp.work_limit import WORK_LIMIT
from .interleavers import Interleaver, interleaver_for


class JointLink:
    """Carries `n_bytes` or more in `symbols` symbols from each antenna, with no precoder."""

    def __init__(
        self,
        n_tx: int,
        order: int,
        code: str,
        symbols: int,
        n_bytes: int,
        interleave: Interleaver | None = None,
    ) -> None:
        self._order, self._n_bytes = order, n_bytes
        interleave = interleave or interleaver_for(code)
        self._position = interleave(n_tx, symbols, order.bit_length() - 1)
        self._slot = np.argsort(self._position, axis=None)
        self.code = JointCode(self._position.size, code)
        if self.code.dimension < 8 * n_bytes:
            raise ValueError(
                f"with symbols={symbols} the baselines cannot carry the frame's {n_bytes} bytes; "
                "use --baselines none"
            )

    @classmethod
    def beside(cls, frame: Frame) -> JointLink:
        """The link with the antennas, the order, the code's family and rate, and the airtime."""
        assert isinstance(frame.code, str)
        return cls(frame.n_tx, frame.order, frame.code, frame.group * frame.symbols, frame.n_bytes)

    def encode(self, data: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Bytes (blocks, n_bytes) -> symbols (blocks, n_tx, symbols)."""
        message = np.unpackbits(data, axis=-1, count=self.code.dimension)
        codeword = self.code.encode(message)
        labels = np.zeros((len(data), *self._position.shape[:-1]), np.uint8)
        for position in np.moveaxis(self._position, -1, 0):
            labels = 2 * labels + codeword.take(position, -1)
        return modulate(labels, self._order)

    def decode(
        self,
        Y: NDArray[Any],
        H: NDArray[Any],
        noise_var: NDArray[Any],
        method: str,
        work_limit: int = WORK_LIMIT,
    ) -> NDArray[np.uint8]:
        """Y (blocks, n_rx, symbols), H and noise_var (blocks, n_rx) -> bytes (blocks, n_bytes).

        After `lay_across`, each has an axis of subcarriers behind that of the blocks.
        """
        soft = soft_detect(Y, H, noise_var, method, self._order, work_limit=work_limit)
        if Y.ndim == 4:
            soft = np.moveaxis(soft, 1, 3)
        message = self.code.decode(soft.reshape(len(Y), -1).take(self._slot, -1))
        return np.packbits(message[:, : 8 * self._n_bytes], axis=-1)
