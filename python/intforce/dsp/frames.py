# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to constellation points, and received samples back to bytes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks
from .batches import Channels, flatten
from .codes import BinaryCode
from .work_limit import WORK_LIMIT, report_hits


class Frame:
    """The scrambled, and perhaps coded, payload of `group` intervals of `symbols` vectors each.

    `code` is one of CODES, or a BinaryCode of length group * symbols for each bit of a real rail,
    lowest first. A precoder leaves the arrays' shapes as they are, and divides the codes' length
    by its channel uses.
    """

    def __init__(
        self,
        n_tx: int,
        order: int,
        code: str | Sequence[BinaryCode],
        symbols: int,
        group: int = 1,
        precoder: str = "none",
    ) -> None:
        self.n_tx, self.order = checks.check_streams(n_tx), checks.check_order(order)
        self.code = tuple(code) if isinstance(code, list | tuple) else checks.check_code(code)
        self.group = checks.whole_number("group", group, 1, kernels.MAX_FRAME_SYMBOLS)
        self.symbols = checks.whole_number(
            "symbols", symbols, 1, kernels.MAX_FRAME_SYMBOLS // self.group
        )
        self.precoder = checks.check_precoder(precoder, self.n_tx, self.symbols)
        self.n_bytes: int = self.kernel().n_bytes

    def kernel(self) -> Any:
        """A fresh C++ frame, which holds scratch space that threads must not share."""
        return kernels.Frame(
            self.n_tx, self.order, self.code, self.symbols, self.group, self.precoder
        )

    def encode(self, data: ArrayLike) -> NDArray[np.complex64]:
        """Bytes (..., n_bytes) -> points (..., group, n_tx, symbols)."""
        data = checks.whole_array("data", data, 256)
        if data.shape[-1:] != (self.n_bytes,):
            raise ValueError(f"data has shape {data.shape}; expected (..., {self.n_bytes})")
        x = self.kernel().encode(data.reshape(-1, self.n_bytes))
        return x.reshape(*data.shape[:-1], self.group, self.n_tx, self.symbols)

    def decode(
        self,
        Y: ArrayLike,
        H: ArrayLike,
        noise_var: ArrayLike,
        method: str = "clll-svd",
        *,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> NDArray[np.uint8]:
        """Y (..., group, n_rx, symbols) and H (..., group, n_rx, n_tx) -> bytes (..., n_bytes).

        Values that are not finite spoil their own interval, and raise nothing.
        """
        options = checks.design_options(method, delta, radius)
        Y = checks.numeric_array("Y", Y, ("group", "n_rx", "symbols"))
        channels = Channels(H, noise_var, Y, check_values=False)
        if (channels.batch[-1], channels.n_tx, Y.shape[-1]) != (
            self.group,
            self.n_tx,
            self.symbols,
        ):
            raise ValueError(
                f"Y has shape {Y.shape} and H {np.shape(H)}; expected "
                f"(..., {self.group}, n_rx, {self.symbols}) and (..., n_rx, {self.n_tx})"
            )
        samples = flatten(Y, channels.batch, Y.shape[-2:], np.complex64)
        data, hits = self.kernel().decode(
            samples.reshape(-1, self.group * channels.n_rx * self.symbols),
            channels.H,
            channels.noise_var,
            options,
            checks.check_work_limit(work_limit),
        )
        report_hits(hits, work_limit)
        return data.reshape(*channels.batch[:-1], self.n_bytes)
