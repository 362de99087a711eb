# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional coded link: one binary code over all antennas, Gray-mapped QAM, soft detection.

Integer forcing needs a codeword on each rail. This link does not, so a weak stream can lean on a
strong one, which makes it the harder baseline.

An interleaver gives (n_tx, symbols, bits): the code bit that each bit of each label carries.
RandomState's numbers are the same in every NumPy release, which stored sweeps depend on.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import intforce_python as kernels
from ..dsp.arrays import modulate, soft_detect
from ..dsp.frames import Frame
from ..dsp.work_limit import WORK_LIMIT


def shuffled(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """Any code bit may go anywhere."""
    return np.random.RandomState(0).permutation(n_tx * symbols * bits).reshape(n_tx, symbols, bits)


def scatter_in_time(position: NDArray[np.intp]) -> NDArray[np.intp]:
    """Parts neighbouring code bits: within one vector they would share its noise."""
    times = np.random.RandomState(0).random_sample(position.shape).argsort(axis=1)
    return np.take_along_axis(position, times, axis=1)


def rotating(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """Neighbours take the antennas in turn, each round starting one further on: 0 1 1 0 for two.

    So every short error event meets all the antennas, and strong and weak bits of a label alike.
    """
    rounds, antenna = np.arange(symbols * bits), np.arange(n_tx)[:, None]
    position = n_tx * rounds + (antenna - rounds) % n_tx
    return scatter_in_time(position.reshape(n_tx, symbols, bits))


class JointLink:
    """Has a frame's antennas, order, bytes, airtime and kind of code, but no precoder."""

    def __init__(self, frame: Frame) -> None:
        self._order, self.n_bytes, symbols = frame.order, frame.n_bytes, frame.group * frame.symbols
        # Each measured best in benchmarks/interleavers.py. LDPC has no short error events.
        interleave = rotating if frame.code.startswith("cc") else shuffled
        self._position = interleave(frame.n_tx, symbols, frame.order.bit_length() - 1)
        self._slot = np.argsort(self._position, axis=None)
        self.code = kernels.joint_code(self._position.size, frame.code)
        if self.code.dimension < 8 * self.n_bytes:
            raise ValueError(
                f"with symbols={symbols} the baselines cannot carry the frame's {self.n_bytes} "
                "bytes; use --baselines none"
            )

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
        return np.packbits(message[:, : 8 * self.n_bytes], axis=-1)
