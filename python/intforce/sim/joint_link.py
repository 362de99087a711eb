# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional coded link: Gray-mapped QAM, one codeword over all antennas, soft MMSE.

Integer forcing needs a codeword on each rail. This link does not, so a weak stream can lean on a
strong one, which makes it the harder baseline.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import design, modulate
from ..dsp.codes import ConvolutionalCode


class JointMmseLink:
    """Carries `n_bytes` in `symbols` symbols from each antenna, as a `Frame` of that size does."""

    def __init__(self, n_tx: int, order: int, code: str, symbols: int, n_bytes: int) -> None:
        self._order, self._n_bytes = order, n_bytes
        self._rail_bits = (order.bit_length() - 1) // 2
        self._shape = (n_tx, symbols, 2 * self._rail_bits)
        length = int(np.prod(self._shape))
        self._code = ConvolutionalCode(length, code.removeprefix("cc-"))
        if self._code.dimension < 8 * n_bytes:
            raise ValueError(f"symbols={symbols} is too few for one codeword to hold the frame")
        # Consecutive code bits take the antennas in turn, then the bits of a label.
        self._position = np.arange(length).reshape(symbols, -1, n_tx).transpose(2, 0, 1).ravel()
        self._slot = np.argsort(self._position)
        self._levels = modulate(np.arange(2**self._rail_bits, dtype=np.uint8), order).real

    def encode(self, data: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Bytes (blocks, n_bytes) -> symbols (blocks, n_tx, symbols)."""
        message = np.unpackbits(data, axis=-1, count=self._code.dimension)
        bits = self._code.encode(message).take(self._position, -1).reshape(-1, *self._shape)
        labels = np.zeros(bits.shape[:-1], np.uint8)
        for place in range(bits.shape[-1]):
            labels |= bits[..., place] * np.uint8(2**place)
        return modulate(labels, self._order)

    def soft_bits(self, Y: NDArray[Any], H: NDArray[Any], noise_var: NDArray[Any]) -> NDArray[Any]:
        """Max-log likelihood ratios (blocks, n_tx, symbols, bits of a label); positive means 0.

        After the filter a stream is gain · x plus noise and interference, taken as Gaussian.
        """
        B = design(H, noise_var, "mmse").B
        response = B @ H
        gain = np.einsum("...ii->...i", response).real
        leak = np.abs(response - gain[..., None] * np.eye(gain.shape[-1])) ** 2
        variance = leak.sum(-1) + (np.abs(B) ** 2 * noise_var[..., None, :]).sum(-1)
        weight = gain / np.maximum(variance, np.finfo(np.float32).tiny)
        rails = ((B * weight[..., None]).astype(np.complex64) @ Y).view(np.float32)
        energy = (gain * weight).astype(np.float32)[..., None]

        # -(z - gain · level)² / variance, without the z² that all levels share
        scores = [2 * level * rails - level**2 * energy for level in self._levels]
        soft = np.empty((*rails.shape, self._rail_bits), np.float32)
        for place in range(self._rail_bits):
            zero, one = (
                reduce(
                    np.maximum, [s for label, s in enumerate(scores) if label >> place & 1 == bit]
                )
                for bit in (0, 1)
            )
            soft[..., place] = zero - one
        return soft.reshape(-1, *self._shape)

    def decode(
        self, Y: NDArray[Any], H: NDArray[Any], noise_var: NDArray[Any]
    ) -> NDArray[np.uint8]:
        """Y (blocks, n_rx, symbols), H and noise_var (blocks, n_rx) -> bytes (blocks, n_bytes)."""
        soft = self.soft_bits(Y, H, noise_var).reshape(len(Y), -1).take(self._slot, -1)
        return np.packbits(self._code.decode(soft)[:, : 8 * self._n_bytes], axis=-1)
