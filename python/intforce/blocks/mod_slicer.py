# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that decides the integer combinations."""

from functools import partial

import numpy as np

from .. import intforce_python as kernels
from .. import reference
from ..dsp import checks
from ..dsp.streams import Streams
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter, Searching
from .interval_block import Share, check_link, filtered_ports, streams
from .numpy_filter import MODULO, SUCCESSIVE
from .stage import Array, Batch, Form, OwnMethod, Stage, all_whole, to_bytes


class mod_slicer(Searching, Stage):
    """Rounds B y to the Gaussian integers and reduces it modulo √order, which gives A s.

    Inputs: the rows of B y, A and the rule, from if_filter. The rule selects the slicer that suits
    the filter's method: modulo, successive, bounded or maximum likelihood.
    Outputs: n_tx byte streams, with the real part in the low four bits and the imaginary above.

    With `bursts` it takes `format` last, needs no other setting, and passes coded bursts by.

    A subclass may override `slice` and `slice_successive`, which get K intervals of T vectors at a
    time. A C++ kernel does the same job unless one is overridden or `compiled` is off. It always
    slices for the methods that are not integer forcing.
    """

    _methods = "slice", "slice_successive"

    def slice(self, rows: Array, A: Array, order: int) -> Array:
        """B y (K, n, T), A (K, n, n) -> r (K, n, T): the Gaussian integers A s modulo √order."""
        return reference.slice_modulo(rows, A, order)

    def slice_successive(self, rows: Array, A: Array, coupling: Array, order: int) -> Array:
        """The same for the method "successive", given how the rows' noises go together."""
        return reference.slice_successive(rows, A, coupling, order)

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        payload: int = 240,
        *,
        work_limit: int = WORK_LIMIT,
        precoder: str = "none",
        bursts: bool = False,
        compiled: bool = True,
    ) -> None:
        n_tx, order = checks.check_streams(n_tx), checks.check_order(order)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        super().__init__(
            "mod_slicer",
            filtered_ports(n_tx, payload, precoder),
            streams("r", n_tx, np.uint8, payload, Share.uncoded_payload, "r{}"),
            bursts=bool(bursts),
            link={"order": order, "precoder": precoder, "payload": payload},
        )
        self._choose_arithmetic(Form(payload, order, precoder), compiled)
        stream = partial(kernels.slice_stream, n_tx, order, precoder, payload)
        self._slice = kernels.burst.slice if bursts else stream
        self._limit_work(work_limit)
        self._own = {name: OwnMethod(self, name, "Gaussian integers") for name in self._methods}
        self._passed_by = EventCounter(self, "intervals whose rule names a slicer other than yours")

    def process(self, count: int, given: Streams, to: Streams) -> None:
        if not self._in_numpy:
            return self._hits.add(self._slice(self._work_limit, count, given, to))
        batches = [batch for batch in self._batches(count, given, to) if not batch.form.coded]
        slicers = [batch.read("rule")[:, 0] for batch in batches]
        if not all(np.isin(each, (MODULO, SUCCESSIVE)).all() for each in slicers):
            self._hits.add(self._slice(self._work_limit, count, given, to))
        with np.errstate(all="ignore"):  # bad values are counted
            for batch in batches:
                self._slice_in_numpy(batch)

    def _slice_in_numpy(self, batch: Batch) -> None:
        rows, rules = batch.read_rows("By"), batch.read("rule")
        n, order = rows.shape[1], batch.form.order
        A = batch.read("A").reshape(-1, n, n)
        coupling = rules[:, 1 + n : 1 + n + 2 * n * n].copy().view(np.complex64).reshape(A.shape)
        jobs = (MODULO, "slice", [rows, A]), (SUCCESSIVE, "slice_successive", [rows, A, coupling])
        residues, yours = batch.written("r").reshape(rows.shape), 0
        for slicer, name, arguments in jobs:
            if (these := rules[:, 0] == slicer).any():
                arguments = arguments if these.all() else [array[these] for array in arguments]
                r = np.zeros_like(arguments[0])
                self._own[name](getattr(self, name), arguments, [order], [r], all_whole)
                residues[these] = to_bytes(r, order)
                yours += len(r) * self._overrides(name)
        batch.write("r", residues)
        if self._overrides(*self._methods):
            self._passed_by.add(batch.count - yours)
