# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary linear codes."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks

RATES = ("1/4", "1/2", "3/4")


class BinaryCode(Protocol):
    """All that coded integer forcing needs of a code. `encode` must be linear modulo 2."""

    length: int
    dimension: int

    def encode(self, bits: NDArray[np.uint8]) -> ArrayLike:
        """`dimension` bits to `length` bits."""

    def decode(self, soft: NDArray[np.float32]) -> ArrayLike:
        """`length` values proportional to log P(0)/P(1) to `dimension` bits."""


def _rows(name: str, array: NDArray[Any], width: int) -> NDArray[Any]:
    if array.shape[-1:] != (width,):
        raise ValueError(f"{name} has shape {array.shape}; expected (..., {width})")
    return array.reshape(-1, width)


class ConvolutionalCode:
    """The terminated K=7 code with generators 133 and 171, and a soft Viterbi decoder."""

    def __init__(self, length: int, rate: str = "1/2") -> None:
        self.length = checks.whole_number("length", length, 1, 2**26)
        self.rate: str = checks.one_of("rate", rate, RATES)
        self.dimension: int = self._kernel().dimension

    def _kernel(self) -> Any:
        """A fresh one for each call, since it holds scratch space that threads must not share."""
        return kernels.ConvolutionalCode(self.length, self.rate)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """(..., dimension) -> (..., length)."""
        bits = checks.whole_array("bits", bits, 2)
        codewords = self._kernel().encode(_rows("bits", bits, self.dimension))
        return codewords.reshape(*bits.shape[:-1], self.length)

    def decode(self, soft: ArrayLike) -> NDArray[np.uint8]:
        """(..., length), positive for 0 and of any scale -> (..., dimension)."""
        soft = np.asarray(checks.numeric_array("soft", soft), np.float32, order="C")
        bits = self._kernel().decode(_rows("soft", soft, self.length))
        return bits.reshape(*soft.shape[:-1], self.dimension)
