# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that decides the integer combinations."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter
from .interval_block import (
    WORK_LIMIT_HITS,
    Buffers,
    IntervalBlock,
    Share,
    check_link,
    filtered_ports,
    streams,
)


class mod_slicer(IntervalBlock):
    """Rounds B y to the Gaussian integers and reduces it modulo √order, which gives A s.

    Inputs: the rows of B y, A and the rule, from if_filter. The rule selects the slicer that suits
    the filter's method: modulo, successive, bounded or maximum likelihood.
    Outputs: n_tx byte streams, with the real part in the low four bits and the imaginary above.

    With `bursts` it takes `format` last, needs no other setting, and passes coded bursts by.
    """

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        payload: int = 240,
        *,
        work_limit: int = WORK_LIMIT,
        precoder: str = "none",
        bursts: bool = False,
    ) -> None:
        n_tx, order = checks.check_streams(n_tx), checks.check_order(order)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        outputs = streams(n_tx, np.uint8, payload, Share.uncoded_payload)
        super().__init__(
            "mod_slicer", filtered_ports(n_tx, payload, precoder), outputs, bursts=bursts
        )
        stream = partial(kernels.slice_stream, n_tx, order, precoder, payload)
        self._slice = partial(
            kernels.burst.slice if bursts else stream, checks.check_work_limit(work_limit)
        )
        self._hits = EventCounter(self, WORK_LIMIT_HITS)

    def work_limit_hits(self) -> int:
        """How many maximum-likelihood searches stopped at the work limit."""
        return self._hits.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        self._hits.add(self._slice(count, inputs, outputs))
