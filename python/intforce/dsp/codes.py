# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary linear codes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks
from .mcs import MCS_CODES

RATES = ("1/4", "1/2", "3/4")


def _rows(name: str, array: NDArray[Any], width: int) -> NDArray[Any]:
    if array.shape[-1:] != (width,):
        raise ValueError(f"{name} has shape {array.shape}; expected (..., {width})")
    return array.reshape(-1, width)


def _single_precision(soft: NDArray[Any]) -> NDArray[np.float32]:
    """Wider values are scaled first, by word and exactly, so that any scale fits."""
    if soft.dtype.kind == "c":
        raise ValueError("soft is complex; it must hold one real value for each bit")
    if soft.dtype.kind == "f" and soft.itemsize > 4 and soft.ndim:
        largest = np.abs(soft).max(axis=-1, keepdims=True, initial=0, where=np.isfinite(soft))
        soft = np.ldexp(soft, 64 - np.frexp(largest)[1])
    return np.asarray(soft, np.float32, order="C")


class _CompiledCode:
    def __init__(self, kind: Any, length: int, rate: str) -> None:
        self._kind, self.length, self.rate = kind, length, rate
        self.dimension: int = self._kernel().dimension

    def _kernel(self) -> Any:
        """A fresh one for each call, since it holds scratch space that threads must not share."""
        return self._kind(self.length, self.rate)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """(..., dimension) -> (..., length)."""
        bits = checks.whole_array("bits", bits, 2)
        codewords = self._kernel().encode(_rows("bits", bits, self.dimension))
        return codewords.reshape(*bits.shape[:-1], self.length)

    def decode(self, soft: ArrayLike) -> NDArray[np.uint8]:
        """(..., length), positive for 0 and of any scale -> (..., dimension)."""
        soft = _single_precision(checks.numeric_array("soft", soft))
        bits = self._kernel().decode(_rows("soft", soft, self.length))
        return bits.reshape(*soft.shape[:-1], self.dimension)


class ConvolutionalCode(_CompiledCode):
    """The terminated K=7 code with generators 133 and 171, and a soft Viterbi decoder."""

    def __init__(self, length: int, rate: str = "1/2") -> None:
        length = checks.whole_number("length", length, 1, 2**26)
        super().__init__(kernels.ConvolutionalCode, length, checks.one_of("rate", rate, RATES))


class LdpcCode(_CompiledCode):
    """The 802.11n codes, fitted to any length from 120 to 2²⁰ and any rate from "1/6" to "11/12".

    The dimension is ⌊length · rate⌋, and the decoder is layered belief propagation.
    """

    def __init__(self, length: int, rate: str = "1/2") -> None:
        length = checks.whole_number("length", length, *kernels.LDPC_LENGTHS)
        if not isinstance(rate, str):
            raise ValueError(f"rate={rate!r} is not a fraction in a string, such as '1/2'")
        super().__init__(kernels.LdpcCode, length, rate)


class JointCode(_CompiledCode):
    """For a conventional link: one code with the family and mean rate of one of ours."""

    def __init__(self, length: int, code: str) -> None:
        length = checks.whole_number("length", length, 1, 2**26)
        super().__init__(
            kernels.joint_code, length, code if code in MCS_CODES else checks.check_code(code)
        )
