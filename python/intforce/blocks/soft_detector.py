# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that gives the bit likelihoods of ordinary Gray-mapped streams."""

from functools import cache, partial

import numpy as np

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.methods import ChooseA, Method, name_of
from ..dsp.own_choice import VALID_A
from ..dsp.soft import soft_options
from ..dsp.streams import Array, Streams
from ..dsp.work_limit import WORK_LIMIT
from ..reference.model import noise_rms
from .base import EventCounter, PythonBlock
from .interval_block import WORK_LIMIT_HITS, IntervalBlock, estimated_ports, streams
from .stage import OwnMethod


class SoftStage:
    """A block's soft detection, with a method that may change while it runs."""

    def __init__(
        self, block: PythonBlock, n_tx: int, n_rx: int, order: int, work_limit: int, method: Method
    ) -> None:
        self._n_tx, self._n_rx, self._order, self._work_limit = n_tx, n_rx, order, work_limit
        self._guard = cache(partial(OwnMethod, block, wanted=VALID_A))
        self.hits = EventCounter(block, WORK_LIMIT_HITS)
        self.set_method(method)

    @property
    def method(self) -> Method:
        return self._in_use[0]

    def set_method(self, method: Method) -> None:
        self._in_use = method, soft_options(method, self._n_tx)

    def run(self, count: int, payload: int, given: Streams, to: Streams) -> int:
        """From y, H and the noise to ratios. Returns how many intervals were spoilt."""
        method, options = self._in_use
        if callable(method) and self._n_tx == 2:
            given.A = self._choose(method, given.H[:count], given.noise[:count])
        spoilt, hits = kernels.soft_stream(
            self._n_tx,
            self._n_rx,
            self._order,
            payload,
            self._work_limit,
            options,
            count,
            given,
            to,
        )
        self.hits.add(hits)
        return spoilt

    def _choose(self, function: ChooseA, H: Array, rms: Array) -> Array:
        """The function sees a finite H and positive noise. Where it fails, A is zero."""
        H, rms = H.reshape(-1, self._n_rx, 2).astype(complex), rms.astype(float)
        bad = ~(np.isfinite(H).all(axis=(1, 2)) & np.isfinite(rms).all(axis=1))
        H[bad], rms[bad] = 0, 1
        noise_var = noise_rms(H, rms**2) ** 2
        noise_var[noise_var == 0] = 1
        A = np.zeros((len(H), 2, 2), complex)
        with np.errstate(all="ignore"):
            self._guard(name_of(function))(function, [H, noise_var], [], [A], kernels.valid_A)
        return A.astype(np.complex64)


class soft_detector(IntervalBlock):
    """`soft_detect` on each interval's payload.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator.
    Outputs: n_tx float streams of ln P(0)/P(1), log2(order) for each symbol, highest bit first.
    They are always finite: a vector or a channel that is not gives zeros. So does an interval
    for which a function, given as the `method`, fails to choose a valid A.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        order: int = 4,
        payload: int = 240,
        method: Method = "ml",
        *,
        work_limit: int = WORK_LIMIT,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        order, payload = checks.check_order(order), checks.check_payload(payload)
        super().__init__(
            "soft_detector",
            estimated_ports(n_tx, n_rx, payload),
            streams("ratios", n_tx, np.float32, payload * (order.bit_length() - 1)),
            keeps_samples=False,
            link={"order": order, "payload": payload},
        )
        self._payload = payload
        self._spoilt = EventCounter(self, "intervals with no channel, NaN or infinity")
        self._stage = SoftStage(
            self, n_tx, n_rx, order, checks.check_work_limit(work_limit), method
        )

    def method(self) -> Method:
        return self._stage.method

    def set_method(self, method: Method) -> None:
        """Takes effect between two intervals."""
        self._stage.set_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had NaN or infinity, or a channel of zeros."""
        return self._spoilt.count

    def work_limit_hits(self) -> int:
        """How many vectors' searches stopped at the work limit."""
        return self._stage.hits.count

    def process(self, count: int, given: Streams, to: Streams) -> None:
        self._spoilt.add(self._stage.run(count, self._payload, given, to))
