# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that inverts A."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import intforce_python as kernels
from .. import reference
from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.precoding import uses
from ..dsp.streams import Streams
from .base import EventCounter
from .interval_block import Share, check_link, matrix_port, streams
from .stage import Array, Batch, Form, OwnMethod, Stage, all_whole, from_bytes, to_bytes


class mod_solver(Stage):
    """Solves A s = r modulo √order for the symbols s.

    Inputs: n_tx byte streams r from mod_slicer, and A from if_filter.
    Outputs: with `output="labels"`, n_tx streams of the Gray labels that `modulate` takes; with
    `output="bytes"`, the one stream of bytes that an uncoded `transmitter` was given.

    With `bursts` it takes `format` last, needs no other setting, and passes coded bursts by. Its
    bytes then go to burst_assembler.

    A subclass may override `solve`, which gets K intervals of T vectors at a time, each with an A
    that has an inverse. A C++ kernel does the job unless it is overridden or `compiled` is off.
    """

    _methods = ("solve",)

    def solve(self, r: Array, A: Array, order: int) -> Array:
        """r (K, n, T), A (K, n, n) -> s (K, n, T): Gaussian integers modulo √order."""
        return reference.solve(r, A, order)

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        payload: int = 240,
        output: str = "labels",
        *,
        precoder: str = "none",
        bursts: bool = False,
        compiled: bool = True,
    ) -> None:
        n_tx, order = checks.check_streams(n_tx), checks.check_order(order)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        as_bytes = checks.one_of("output", output, ("labels", "bytes")) == "bytes"
        link = {"order": order, "precoder": precoder, "payload": payload}
        outputs = streams("labels", n_tx, np.uint8, payload, Share.uncoded_payload, "labels{}")
        solve: Callable[[int, Streams, Streams], int]
        if bursts:
            solve = kernels.burst.Frames().solve
            if as_bytes:
                outputs = streams("bytes", 1, np.uint8, 1, Share.uncoded_bytes, "uncoded bytes")
        elif as_bytes:
            frame = Frame(n_tx, order, "none", payload, precoder=precoder)
            solve, link["code"] = partial(kernels.solve_to_bytes, frame.kernel()), "none"
            outputs = streams("bytes", 1, np.uint8, frame.n_bytes, name="bytes")
        else:
            solve = partial(kernels.solve_to_labels, n_tx, order, precoder, payload)
        rows = streams("r", n_tx, np.uint8, payload, Share.uncoded_payload, "r{}")
        super().__init__(
            "mod_solver",
            [*rows, matrix_port("A", n_tx * uses(precoder))],
            outputs,
            keeps_samples=not as_bytes,
            bursts=bool(bursts),
            link=link,
        )
        self._choose_arithmetic(Form(payload, order, precoder), compiled)
        self._solve = solve
        self._own = OwnMethod(self, "solve", "Gaussian integers")
        self._spoilt = EventCounter(self, "intervals whose A has no inverse modulo 2")

    def spoilt_intervals(self) -> int:
        """How many A had no inverse, or made `solve` fail. Those from if_filter all have one."""
        return self._spoilt.count + self._own.lost.count

    def process(self, count: int, given: Streams, to: Streams) -> None:
        if self._in_numpy:
            given = self._solved(count, given)
        self._spoilt.add(self._solve(count, given, to))

    def _solved(self, count: int, given: Streams) -> Streams:
        """The inputs with s in place of r, and I in place of A.

        That leaves the kernel only the Gray labels, and their packing into unscrambled bytes.
        """
        solved = Streams(
            r=list(map(np.empty_like, given.r)), A=np.empty_like(given.A), format=given.format
        )
        with np.errstate(all="ignore"):  # bad values are counted
            for batch in self._batches(count, given, solved, like_inputs=True):
                if not batch.form.coded:
                    self._solve_in_numpy(batch)
        return solved

    def _solve_in_numpy(self, batch: Batch) -> None:
        residues, order = batch.read_rows("r"), batch.form.order
        n = residues.shape[1]
        A = batch.read("A").reshape(-1, n, n)
        if (valid := reference.is_invertible(A)).any():
            r = from_bytes(residues[valid])
            s = np.zeros_like(r)
            self._own(self.solve, [r, A[valid].astype(complex)], [order], [s], all_whole)
            residues[valid] = to_bytes(s, order)
        batch.write("r", residues)
        batch.write("A", np.eye(n) * valid[:, None, None])
