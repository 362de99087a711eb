# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to constellation points, and received samples back to bytes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks
from .batches import flatten
from .methods import Method
from .own_choice import own_choice
from .precoding import uses
from .streams import Streams
from .work_limit import WORK_LIMIT, report_hits


class Frame:
    """The scrambled, and perhaps coded, payload of `group` intervals of `symbols` vectors each.

    `code` is one of CODES, or that of an mcs.
    A precoder leaves the arrays' shapes as they are, and divides the codes' length by its channel
    uses.
    """

    def __init__(
        self,
        n_tx: int,
        order: int,
        code: str,
        symbols: int,
        group: int = 1,
        precoder: str = "none",
    ) -> None:
        self.n_tx, self.order = checks.check_streams(n_tx), checks.check_order(order)
        self.code, self.symbols, self.group = code, symbols, group
        self.precoder = checks.check_precoder(precoder, self.n_tx, self.symbols)
        self.n_bytes: int = self.kernel().n_bytes

    def kernel(self) -> kernels.Frame:
        """A fresh C++ frame, which holds scratch space that threads must not share."""
        return kernels.Frame(
            self.n_tx, self.order, self.code, self.symbols, self.group, self.precoder
        )

    def encode(self, data: ArrayLike) -> NDArray[np.complex64]:
        """Bytes (..., n_bytes) -> points (..., group, n_tx, symbols)."""
        data = np.asarray(data, np.uint8, order="C")
        x = self.kernel().encode(data.reshape(-1, self.n_bytes))
        return x.reshape(*data.shape[:-1], self.group, self.n_tx, self.symbols)

    def decode(
        self,
        Y: NDArray,
        H: NDArray,
        noise_var: ArrayLike,
        method: Method = "clll-svd",
        *,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> NDArray[np.uint8]:
        """Y (..., group, n_rx, symbols) and H (..., group, n_rx, n_tx) -> bytes (..., n_bytes).

        Values that are not finite spoil their own interval, and raise nothing.
        """
        options = checks.design_options(method, delta, radius)
        batch, n_rx, coded = Y.shape[:-2], Y.shape[-2], self.code != "none"
        with np.errstate(all="ignore"):
            y = flatten(Y, batch, (n_rx, self.symbols), np.complex64).swapaxes(0, 1)
            H = flatten(H, batch, (n_rx, self.n_tx), np.complex64)
            noise = flatten(np.sqrt(noise_var), batch, (n_rx,), np.float32)
        given = Streams(y=list(np.ascontiguousarray(y)), H=H, noise=noise)
        count, n = len(H), self.n_tx * uses(self.precoder)
        rows = self.n_tx, count, self.symbols
        filtered = Streams(
            By=list(np.empty(rows, np.complex64)),
            A=np.empty((count, n, n), np.complex64),
            rule=np.empty((count, kernels.rule_length(n)), np.float32),
        )
        decoded = Streams(bytes=np.empty((*batch[:-1], self.n_bytes), np.uint8))

        # These are the kernels of the blocks from if_filter on.
        link = self.n_tx, n_rx, self.precoder, self.symbols, self.group, coded
        settings = options, work_limit, own_choice(method)
        *_, hits = kernels.filter_stream(*link, *settings, count, given, filtered)
        if coded:
            hits += kernels.decode_stream(self.kernel(), work_limit, count, filtered, decoded)
        else:
            sliced = Streams(r=list(np.empty(rows, np.uint8)), A=filtered.A)
            points = self.n_tx, self.order, self.precoder, self.symbols
            hits += kernels.slice_stream(*points, work_limit, count, filtered, sliced)
            kernels.solve_to_bytes(self.kernel(), count, sliced, decoded)
        report_hits(hits, work_limit)
        return decoded.bytes
