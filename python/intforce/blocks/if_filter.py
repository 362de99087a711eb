# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that chooses A and B for each interval, and applies B."""

from __future__ import annotations

from functools import partial

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.arrays import design
from ..dsp.burst.waveform import IS_DATA, N_TX
from ..dsp.methods import METHOD_TABLE
from ..dsp.precoding import uses
from ..dsp.work_limit import WORK_LIMIT
from .base import EventCounter
from .interval_block import (
    FORMAT_PORT,
    WORK_LIMIT_HITS,
    Buffers,
    IntervalBlock,
    Share,
    channel_ports,
    check_link,
    filtered_ports,
    matrix_port,
    streams,
)

SYMBOLS = pmt.intern("symbols")
SHOWN_SYMBOLS = 4
# Rayleigh fading makes one channel in 5,000 singular. That is counted, and no cause for a warning.
ORDINARY_SINGULAR_SHARE = 0.005
SINGULAR_IN_A_ROW = 4


class if_filter(IntervalBlock):
    """Filters each interval's payload y into B y ≈ A x.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator; with `external_A`,
    also A from clll, which the integer-forcing methods then use in place of their own choice; with
    `covariance`, the noise's correlation, by which it nulls an interferer.
    Outputs: n_tx rows of B y, always finite; A; and the rule by which to slice the interval. With a
    `precoder`, A is that of its streams, and each output holds two of their rows in turn.
    `delta`, `radius` and `work_limit` are those of `design`.

    With `bursts` it takes and passes on `format` last, needs no `payload` or `precoder`, and shows
    some of B y on the message port `symbols`.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        payload: int = 240,
        method: str = "clll-svd",
        *,
        external_A: bool = False,
        delta: float = 0.75,
        radius: float | None = None,
        work_limit: int = WORK_LIMIT,
        precoder: str = "none",
        covariance: bool = False,
        bursts: bool = False,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        external_A, covariance = bool(external_A), bool(covariance)
        inputs = streams(n_rx, np.complex64, payload) + channel_ports(n_tx, n_rx)
        inputs += [matrix_port(n_tx * uses(precoder), Share.intervals)] * external_A
        inputs += [matrix_port(n_rx, Share.intervals)] * covariance
        outputs = filtered_ports(n_tx, payload, precoder) + [FORMAT_PORT] * bool(bursts)
        super().__init__("if_filter", inputs, outputs, bursts=bursts)
        if bursts:
            self._filter = partial(kernels.burst.Filter().filter, n_rx, external_A, covariance)
            self.message_port_register_out(SYMBOLS)
        else:
            self._filter = partial(kernels.filter_stream, n_tx, n_rx, precoder, payload, external_A)
        self._n_rx = n_rx
        self._search = delta, radius
        self._work_limit = checks.check_work_limit(work_limit)
        self._damaged = EventCounter(self, "intervals with zeros, NaN, infinity or an invalid A")
        self._many_singular = EventCounter(self, "intervals with a singular channel")
        self._singular, self._singular_excess = 0, 0.0
        self._hits = EventCounter(self, WORK_LIMIT_HITS)
        self.set_method(method)

    def method(self) -> str:
        return self._method

    def set_method(self, method: str) -> None:
        """Takes effect between two intervals; the slicer follows through the rule stream."""
        self._options = checks.design_options(method, *self._search)
        self._method = checks.check_method(method)

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, a singular channel, or an invalid A."""
        return self._damaged.count + self._singular

    def work_limit_hits(self) -> int:
        """How many searches for A stopped at the work limit."""
        return self._hits.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        damaged, singular, hits = self._filter(
            self._options, self._work_limit, count, inputs, outputs
        )
        self._damaged.add(damaged)
        self._hits.add(hits)
        self._singular += singular
        if not self._shares:
            excess = self._singular_excess + singular - ORDINARY_SINGULAR_SHARE * count
            self._singular_excess = min(max(excess, 0), SINGULAR_IN_A_ROW)
            if excess > SINGULAR_IN_A_ROW - 1:
                self._many_singular.reach(self._singular)
        elif not pmt.is_null(self.message_subscribers(SYMBOLS)):
            self._show(count, inputs, outputs)

    def _show(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        """Publishes B y for the first symbols of the first burst at hand."""
        shape = next(filter(None, map(kernels.burst.describe, inputs[-1][:count])), None)
        if shape is None:
            return
        n_rx, data, length = self._n_rx, int(IS_DATA.sum()), shape["row_symbols"][0]

        def first_symbols(buffers: Buffers) -> NDArray[np.complex64]:
            return np.stack(
                [y[: data * length].reshape(data, -1)[:, :SHOWN_SYMBOLS] for y in buffers], 1
            )

        rows = first_symbols(outputs[:N_TX])
        if not METHOD_TABLE[self._method].linear:  # its rows are no constellation
            H, noise = inputs[n_rx][:data].reshape(data, n_rx, N_TX), inputs[n_rx + 1][:data]
            try:
                rows = design(H, noise.astype(float) ** 2, "mmse").B @ first_symbols(inputs[:n_rx])
            except ValueError:  # an estimate without noise, or not finite
                return
        vector = pmt.init_c32vector(rows.size, rows.ravel().tolist())
        self.message_port_pub(SYMBOLS, pmt.cons(pmt.make_dict(), vector))
