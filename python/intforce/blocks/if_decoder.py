# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that decodes the integer combinations of codewords, and then inverts A."""

from functools import partial

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.frames import Frame
from ..dsp.streams import Streams
from ..dsp.work_limit import WORK_LIMIT
from .base import Searching
from .interval_block import IntervalBlock, Share, check_link, filtered_ports, streams


class if_decoder(Searching, IntervalBlock):
    """The soft modulo-2 slicer, a decoder for each row, and the solver, level by level.

    On a coded link it takes the place of mod_slicer and mod_solver. The three are one block because
    each level's solution is subtracted before the next level is sliced.
    Inputs: the rows of B y, A and the rule, from if_filter. Output: the transmitter's bytes.

    With `bursts` it takes `format` last, needs no other setting, and passes uncoded bursts by. Its
    bytes then go to burst_assembler.
    """

    def __init__(
        self,
        n_tx: int = 2,
        order: int = 4,
        payload: int = 240,
        code: str = "cc-1/2",
        *,
        work_limit: int = WORK_LIMIT,
        precoder: str = "none",
        bursts: bool = False,
    ) -> None:
        n_tx = checks.check_streams(n_tx)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        if bursts:
            decode, n_bytes = kernels.burst.Frames().decode, 1
        elif checks.check_code(code) == "none":
            raise ValueError("code='none' needs no decoder; use mod_slicer and mod_solver")
        else:
            frame = Frame(n_tx, order, code, payload, precoder=precoder)
            decode, n_bytes = partial(kernels.decode_stream, frame.kernel()), frame.n_bytes
        outputs = streams(
            "bytes", 1, np.uint8, n_bytes, Share.coded_bytes, "coded bytes" if bursts else "bytes"
        )
        super().__init__(
            "if_decoder",
            filtered_ports(n_tx, payload, precoder),
            outputs,
            keeps_samples=False,
            bursts=bool(bursts),
            link={"order": order, "code": code, "precoder": precoder, "payload": payload},
        )
        self._decode = decode
        self._limit_work(work_limit)

    def process(self, count: int, given: Streams, to: Streams) -> None:
        self._hits.add(self._decode(self._work_limit, count, given, to))
