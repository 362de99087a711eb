# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that chooses A and B for each interval, and applies B."""

from __future__ import annotations

from functools import partial

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .. import reference
from ..dsp import checks
from ..dsp.arrays import design
from ..dsp.batches import Channels
from ..dsp.burst.waveform import IS_DATA, N_TX
from ..dsp.methods import METHOD_TABLE, Method
from ..dsp.precoding import uses
from ..dsp.work_limit import WORK_LIMIT
from ..reference.choice import ALGORITHMS
from .base import EventCounter, logger_of
from .interval_block import (
    FORMAT_PORT,
    WORK_LIMIT_HITS,
    Buffers,
    Share,
    check_link,
    estimated_ports,
    filtered_ports,
    matrix_port,
)
from .numpy_filter import NumpyFilter, has_filter
from .stage import Array, Form, Stage

SYMBOLS = pmt.intern("symbols")
SHOWN_SYMBOLS = 4
# Rayleigh fading makes one channel in 5,000 singular. That is counted, and no cause for a warning.
ORDINARY_SINGULAR_SHARE = 0.005
SINGULAR_IN_A_ROW = 4


class if_filter(Stage):
    """Filters each interval's payload y into B y ≈ A x.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator; with `external_A`,
    also A from clll, which the integer-forcing methods then use in place of their own choice; with
    `covariance`, the noise's correlation, by which it nulls an interferer.
    Outputs: n_tx rows of B y, always finite; A; and the rule by which to slice the interval. With a
    `precoder`, A is that of its streams, and each output holds two of their rows in turn.
    `delta`, `radius` and `work_limit` are those of `design`.

    With `bursts` it takes and passes on `format` last, needs no `payload` or `precoder`, and shows
    some of B y on the message port `symbols`.

    A subclass may override `choose_A` and `choose_B`. They get K intervals at a time, with H finite
    and the noise positive. A precoder and the noise's correlation are already part of H. A C++
    kernel does the same job unless one is overridden or `compiled` is off. It always does
    for "lr-mmse" and "ml".
    """

    _methods = "choose_A", "choose_B"

    def choose_A(self, H: Array, noise_var: Array) -> Array:
        """(K, n_rx, n), (K, n_rx) -> A (K, n, n): Gaussian integers, invertible modulo 2."""
        if (method := self.method()) in ALGORITHMS:
            return reference.choose_A(H, noise_var, method, delta=self._delta)
        return self._search(H, noise_var)

    def choose_B(self, A: Array, H: Array, noise_var: Array) -> Array:
        """(K, n, n), (K, n_rx, n), (K, n_rx) -> B (K, n, n_rx), so that B y ≈ A x."""
        if METHOD_TABLE[self.method()].zero_forcing:
            return A @ reference.zero_forcing_filter(H, noise_var)
        return reference.filter_matrix(A, H, noise_var)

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
        compiled: bool = True,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        payload, precoder = check_link(n_tx, payload, precoder, bursts)
        external_A, covariance = bool(external_A), bool(covariance)
        inputs = estimated_ports(n_tx, n_rx, payload)
        inputs += [matrix_port("A", n_tx * uses(precoder), Share.intervals)] * external_A
        inputs += [matrix_port("corr", n_rx, Share.intervals)] * covariance
        outputs = filtered_ports(n_tx, payload, precoder) + [FORMAT_PORT] * bool(bursts)
        super().__init__(
            "if_filter",
            inputs,
            outputs,
            Form(payload, precoder=precoder),
            compiled,
            bursts=bool(bursts),
            link={"precoder": precoder, "payload": payload},
        )
        self._numpy = NumpyFilter(self, n_tx, n_rx, external_A, covariance)
        if bursts:
            self._filter = partial(kernels.burst.Filter().filter, n_rx, external_A, covariance)
            self.message_port_register_out(SYMBOLS)
        else:
            self._filter = partial(kernels.filter_stream, n_tx, n_rx, precoder, payload, external_A)
        self._n_rx, self._external_A = n_rx, external_A
        self._delta, self._radius = checks.check_delta(delta), radius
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
        self._options = checks.design_options(method, self._delta, self._radius)
        self._method = checks.check_method(method)
        row = METHOD_TABLE[self._method]
        unused = {
            "the external A": self._external_A and not row.integer_forcing,
            "choose_A": self._overrides("choose_A") and not row.integer_forcing,
            "choose_B": self._overrides("choose_B") and not has_filter(row),
        }
        for what in filter(unused.get, unused):
            logger_of(self).warn(f"method={row.name!r} does not use {what}")

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, a singular channel, or an invalid A."""
        return self._damaged.count + self._singular

    def work_limit_hits(self) -> int:
        """How many searches for A stopped at the work limit."""
        return self._hits.count

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        if self._in_numpy and has_filter(method := METHOD_TABLE[self._method]):
            damaged, singular = self._filter_in_numpy(method, count, inputs, outputs)
        else:
            damaged, singular, hits = self._filter(
                self._options, self._work_limit, count, inputs, outputs
            )
            self._hits.add(hits)
        self._damaged.add(damaged)
        self._singular += singular
        if not self._shares:
            excess = self._singular_excess + singular - ORDINARY_SINGULAR_SHARE * count
            self._singular_excess = min(max(excess, 0), SINGULAR_IN_A_ROW)
            if excess > SINGULAR_IN_A_ROW - 1:
                self._many_singular.reach(self._singular)
        elif not pmt.is_null(self.message_subscribers(SYMBOLS)):
            self._show(count, inputs, outputs)

    def _filter_in_numpy(
        self, method: Method, count: int, inputs: Buffers, outputs: Buffers
    ) -> tuple[int, int]:
        if self._shares:
            outputs[-1][:count] = inputs[-1][:count]
        batches = self._batches(count, inputs, outputs)
        # The decoder is fast with four streams only if a whole codeword shares its A. The kernel
        # knows where the codewords lie, so unless someone has a choice of their own, it chooses.
        usual = method.integer_forcing and not self._overrides("choose_A")
        shared = [usual and b.form.coded and b.form.precoder != "none" for b in batches]
        if any(shared):
            self._filter(self._options, self._work_limit, count, inputs, outputs)
        with np.errstate(all="ignore"):  # bad samples are counted
            counts = [
                self._numpy.filter(self, method, batch, keep_A)
                for batch, keep_A in zip(batches, shared, strict=True)
            ]
        return sum(damaged for damaged, _ in counts), sum(singular for _, singular in counts)

    def _search(self, H: Array, noise_var: Array) -> Array:
        """A by the tree searches, which exist only in C++."""
        # With a precoder H may have more rows than C++ takes, so its triangular factor stands in.
        channels = Channels(np.linalg.qr(reference.whiten(H, noise_var), mode="r"), 1.0)
        A, *_, hits = kernels.design(*channels.compact(), self._options, self._work_limit, 1)
        self._hits.add(hits)
        return channels.restore(A)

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
