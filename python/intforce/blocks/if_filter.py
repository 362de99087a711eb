# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that chooses A and B for each interval, and applies B."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import pmt

from .. import intforce_python as kernels
from .. import reference
from ..dsp import checks
from ..dsp.arrays import design
from ..dsp.burst.shapes import shape_of
from ..dsp.burst.waveform import DATA_SUBCARRIERS, N_TX
from ..dsp.methods import Method, row_of
from ..dsp.own_choice import VALID_A
from ..dsp.precoding import uses
from ..dsp.streams import Streams
from ..dsp.work_limit import WORK_LIMIT
from ..reference.choice import ALGORITHMS
from .base import EventCounter, Searching, logger_of
from .interval_block import (
    FORMAT_PORT,
    Share,
    check_link,
    estimated_ports,
    filtered_ports,
    matrix_port,
)
from .numpy_filter import filter_again, has_filter
from .stage import Array, Form, OwnMethod, Stage, guarded_A

SYMBOLS = pmt.intern("symbols")
SHOWN_SYMBOLS = 4
# Rayleigh fading makes one channel in 5,000 singular. That is counted, and no cause for a warning.
ORDINARY_SINGULAR_SHARE = 0.005
SINGULAR_IN_A_ROW = 4


class if_filter(Searching, Stage):
    """Filters each interval's payload y into B y ≈ A x.

    Inputs: n_rx payload streams, H and the RMS noise from channel_estimator; with `external_A`,
    also A from clll, which the integer-forcing methods then use in place of their own choice; with
    `covariance`, the noise's correlation, by which it nulls an interferer.
    Outputs: n_tx rows of B y, always finite; A; and the rule by which to slice the interval. With a
    `precoder`, A is that of its streams, and each output holds two of their rows in turn.
    `delta`, `radius` and `work_limit` are those of `design`.

    With `bursts` it takes and passes on `format` last, needs no `payload` or `precoder`, and shows
    some of B y on the message port `symbols`.

    `method` may be a function that does what `choose_A` does. Or a subclass may override `choose_A`
    and `choose_B`. They get K intervals at a time, with H finite and the noise positive. A precoder
    and the noise's correlation are already part of H. A C++ kernel does the job of each unless it
    is overridden or `compiled` is off. It always does for "lr-mmse" and "ml".
    """

    _methods = "choose_A", "choose_B"

    def choose_A(self, H: Array, noise_var: Array) -> Array:
        """(K, n_rx, n), (K, n_rx) -> A (K, n, n): Gaussian integers, invertible modulo 2."""
        if callable(method := self.method()):
            return np.asarray(method(H, noise_var))
        if method in ALGORITHMS:
            return reference.choose_A(H, noise_var, method, delta=self._delta)
        # The tree searches exist only in C++.
        options = checks.design_options(method, self._delta, self._radius)
        H, noise_var = np.ascontiguousarray(H, complex), np.ascontiguousarray(noise_var, float)
        A, *_, hits = kernels.design(H, noise_var, None, options, self._work_limit, 1)
        self._hits.add(hits)
        return A

    def choose_B(self, A: Array, H: Array, noise_var: Array) -> Array:
        """(K, n, n), (K, n_rx, n), (K, n_rx) -> B (K, n, n_rx), so that B y ≈ A x."""
        if row_of(self.method()).zero_forcing:
            return A @ reference.zero_forcing_filter(H, noise_var)
        return reference.filter_matrix(A, H, noise_var)

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        payload: int = 240,
        method: Method = "clll-svd",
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
            bursts=bool(bursts),
            link={"precoder": precoder, "payload": payload},
        )
        self._choose_arithmetic(Form(payload, precoder=precoder), compiled)
        if bursts:
            self._filter = partial(kernels.burst.Filter().filter, n_rx)
            self.message_port_register_out(SYMBOLS)
        else:
            self._filter = partial(kernels.filter_stream, n_tx, n_rx, precoder, payload, 1, False)
        self._external_A = external_A
        self._own_A, self._own_B = (not compiled or self._overrides(name) for name in self._methods)
        self._guard_B = OwnMethod(self, "choose_B", "finite")
        self._guard_A = cache(partial(OwnMethod, self, wanted=VALID_A))
        self._delta, self._radius = checks.check_delta(delta), radius
        self._damaged = EventCounter(self, "intervals with zeros, NaN, infinity or an invalid A")
        self._many_singular = EventCounter(self, "intervals with a singular channel")
        self._singular, self._singular_excess = 0, 0.0
        self._limit_work(work_limit)
        self.set_method(method)

    def method(self) -> Method:
        return self._method

    def set_method(self, method: Method) -> None:
        """Takes effect between two intervals; the slicer follows through the rule stream."""
        options = checks.design_options(method, self._delta, self._radius)
        row, choose = row_of(method), None
        if row.integer_forcing and not self._external_A and (self._own_A or callable(method)):
            named = callable(method) and not self._overrides("choose_A")
            guard = self._guard_A(row.name if named else "choose_A")
            choose = partial(guarded_A, guard, self.choose_A)
        self._method, self._in_use = checks.check_method(method), (row, options, choose)
        unused = {
            "the external A": self._external_A and not row.integer_forcing,
            "choose_A": self._overrides("choose_A") and not row.integer_forcing,
            "the function, but the external A": self._external_A and callable(method),
            "choose_B": self._overrides("choose_B") and not has_filter(row),
        }
        for what in filter(unused.get, unused):
            logger_of(self).warn(f"method={row.name!r} does not use {what}")

    def spoilt_intervals(self) -> int:
        """How many intervals had zeros, NaN or infinity, a singular channel, or an invalid A."""
        return self._damaged.count + self._singular

    def process(self, count: int, given: Streams, to: Streams) -> None:
        row, options, choose = self._in_use
        damaged, singular, hits = self._filter(options, self._work_limit, choose, count, given, to)
        if self._own_B and has_filter(row):
            with np.errstate(all="ignore"):  # bad samples are counted
                for batch in self._batches(count, given, to):
                    filter_again(batch, row, self.choose_B, self._guard_B)
        self._hits.add(hits)
        self._damaged.add(damaged)
        self._singular += singular
        if not self._shares:
            excess = self._singular_excess + singular - ORDINARY_SINGULAR_SHARE * count
            self._singular_excess = min(max(excess, 0), SINGULAR_IN_A_ROW)
            if excess > SINGULAR_IN_A_ROW - 1:
                self._many_singular.reach(self._singular)
        elif not pmt.is_null(self.message_subscribers(SYMBOLS)):
            self._show(count, given, to, row.linear)

    def _show(self, count: int, given: Streams, to: Streams, is_linear: bool) -> None:
        """Publishes B y for the first symbols of the first burst at hand."""
        shape = next(filter(None, map(shape_of, given.format[:count])), None)
        if shape is None:
            return
        data, length = DATA_SUBCARRIERS, shape.row_symbols[0]

        def first_symbols(buffers: Sequence[Array]) -> Array:
            return np.stack(
                [y[: data * length].reshape(data, -1)[:, :SHOWN_SYMBOLS] for y in buffers], 1
            )

        rows = first_symbols(to.By)
        if not is_linear:  # its rows are no constellation
            H, noise = given.H[:data].reshape(data, -1, N_TX), given.noise[:data]
            try:
                rows = design(H, noise.astype(float) ** 2, "mmse").B @ first_symbols(given.y)
            except ValueError:  # an estimate without noise, or not finite
                return
        vector = pmt.init_c32vector(rows.size, rows.ravel().tolist())
        self.message_port_pub(SYMBOLS, pmt.cons(pmt.make_dict(), vector))
