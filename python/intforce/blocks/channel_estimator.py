# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that measures each interval's channel and noise from its pilots."""

from typing import Any

import numpy as np
from gnuradio import gr

from .. import intforce_python as kernels
from .. import reference
from ..dsp import checks
from ..dsp.burst.shapes import Shape, shape_of
from ..dsp.burst.waveform import IS_DATA, N_TX
from ..dsp.pilots import pilot_matrix
from ..dsp.plain_link import all_finite
from ..dsp.streams import Streams
from .base import EventCounter
from .interval_block import (
    FORMAT_PORT,
    Buffers,
    Share,
    check_link,
    estimated_ports,
    matrix_port,
    streams,
)
from .stage import Array, Batch, Form, OwnMethod, Stage


class channel_estimator(Stage):
    """Least-squares H and each antenna's noise, from the orthogonal pilots that open an interval.

    Inputs: n_rx antennas, whose first sample is the first pilot. If samples go missing, it finds
    the pilots again within a few intervals, and says so.
    Outputs: n_rx payload streams; H (n_rx * n_tx complex, row by row); the RMS noise (n_rx floats);
    with `covariance`, the noise's correlation across the antennas (n_rx * n_rx complex).
    Pilots that are not finite give H = 0, which if_filter counts as a spoilt interval.

    With `bursts` it follows burst_synchronizer, takes and passes on `format` last, and needs no
    `pilots` or `payload`. It smooths across the subcarriers and follows H between the trainings.

    A subclass may override `estimate` or, for bursts only, `estimate_burst`. A C++ kernel does the
    job unless one is overridden or `compiled` is off. The smoothing of bursts exists only in C++,
    so on bursts `compiled` alone changes nothing.
    """

    _methods = "estimate", "estimate_burst"

    def estimate(self, Y: Array, X: Array) -> tuple[Array, Array]:
        """Y (K, n_rx, P) for the pilots X (n_tx, P) -> H (K, n_rx, n_tx), noise_var (K, n_rx)."""
        return reference.estimate_channel(Y, X)

    def estimate_burst(
        self, Y: Array, X: Array, known_at: Array, wanted_at: Array
    ) -> tuple[Any, Any]:
        """H and noise_var along one burst. This one calls `estimate` on the 52 subcarriers.

        Y (52, n_rx, P) holds the known symbols on each subcarrier, X (2, P) what was sent, and
        `known_at` (P,) their times in symbols. H and noise_var broadcast to (K, 52, n_rx, 2) and
        (K, 52, n_rx), for the K times `wanted_at`. The noise then counts as uncorrelated.
        The paths lie about 8 samples into the FFT window.
        """
        return self._guarded_estimate(Y, X)

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        pilots: int = 16,
        payload: int = 240,
        *,
        covariance: bool = False,
        bursts: bool = False,
        compiled: bool = True,
    ) -> None:
        n_tx, n_rx = checks.check_antennas(n_tx, n_rx)
        pilots = 0 if bursts else checks.check_pilots(n_tx, pilots)
        payload = checks.check_payload(check_link(n_tx, payload, "none", bursts)[0], pilots)
        if covariance and not bursts and pilots < n_tx + n_rx:
            raise ValueError(
                f"pilots={pilots} cannot measure the covariance of {n_rx} antennas; "
                f"use at least {n_tx + n_rx}"
            )
        if not bursts and self._overrides("estimate_burst") and not self._overrides("estimate"):
            raise ValueError("estimate_burst works on the burst link; pass bursts=True")
        outputs = estimated_ports(n_tx, n_rx, payload)
        outputs += [matrix_port("corr", n_rx, Share.intervals)] * bool(covariance)
        outputs += [FORMAT_PORT] * bool(bursts)
        carried = "subcarriers" if bursts else ""
        super().__init__(
            "channel_estimator",
            streams("y", n_rx, np.complex64, pilots + payload, Share.subcarriers, carried),
            outputs,
            bursts=bool(bursts),
            link={"pilots": pilots, "payload": payload},
        )
        self._choose_arithmetic(Form(payload), compiled or bursts)
        self._own = OwnMethod(self, "estimate", "finite")
        self._payload, self._skip = payload, 0
        self._moved = EventCounter(
            self,
            "times that the pilots moved and were found again; the last few intervals are wrong",
        )
        self._lost = EventCounter(
            self,
            "times that the pilots stopped fitting: the signal is weak, or samples went missing",
        )
        if bursts:
            self._own_burst = OwnMethod(self, "estimate_burst", "finite", "bursts")
            kernel = kernels.burst.Estimator(n_rx)
            self._estimate_bursts = self._bursts_in_numpy if self._in_numpy else kernel.estimate
        else:
            self._kernel = kernels.Estimator(n_tx, n_rx, pilots)
            self._pilots = pilot_matrix(n_tx, pilots).astype(complex)
            self._watch = kernels.PilotWatch(self._kernel, payload)

    def realignments(self) -> int:
        """How often a stream's pilots had moved, and were found again."""
        return self._moved.count

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._skip:
            return super().general_work(input_items, output_items)
        dropped = min(self._skip, *map(len, input_items))
        self._skip -= dropped
        self._needed = [1] * len(input_items)
        self.consume_each(dropped)
        return gr.WORK_CALLED_PRODUCE

    def process(self, count: int, given: Streams, to: Streams) -> int | None:
        if self._shares:
            return self._estimate_bursts(count, given, to)
        # The kernel runs in any case: it writes the payload and `corr`, and watches the pilots.
        count, self._skip, losses = kernels.estimate_stream(
            self._kernel, self._watch, self._payload, count, given, to
        )
        self._moved.add(self._skip > 0)
        self._lost.reach(losses)
        if self._in_numpy:
            self._estimate_in_numpy(*self._batches(count, given, to))
        return count

    def _guarded_estimate(self, Y: Array, X: Array) -> tuple[Array, Array]:
        """An interval whose pilots are not finite gets zeros in their place."""
        Y = np.where(all_finite(Y)[:, None, None], Y, 0).astype(complex)
        H, noise_var = np.zeros((*Y.shape[:2], len(X)), complex), np.zeros(Y.shape[:2])
        self._own(self.estimate, [Y], [X.astype(complex)], [H, noise_var], all_finite)
        return H, noise_var

    def _estimate_in_numpy(self, batch: Batch) -> None:
        Y = batch.read("y", self._pilots.shape[1])
        with np.errstate(all="ignore"):  # if_filter counts what is not finite
            H, noise_var = self._guarded_estimate(Y, self._pilots)
            batch.write("H", H)
            batch.write("noise", np.sqrt(np.abs(noise_var)))

    def _bursts_in_numpy(self, count: int, given: Streams, to: Streams) -> None:
        read = written = interval = 0
        to.format[:count] = given.format[:count]
        for shape in filter(None, map(shape_of, given.format[:count])):
            known = slice(read, read := read + len(IS_DATA) * len(shape.known))
            payload = slice(read, read := read + shape.payload)
            for y, out in zip(given.y, to.y, strict=True):
                out[written : written + shape.payload] = y[payload]
            written += shape.payload

            Y = np.stack([y[known].reshape(len(IS_DATA), -1) for y in given.y], axis=1)
            span = slice(interval, interval := interval + shape.intervals)
            to.H[span], to.noise[span] = self._guarded_burst(Y, shape)
            if to.corr is not None:
                to.corr[span] = np.eye(len(given.y)).ravel()

    def _guarded_burst(self, Y: Array, shape: Shape) -> tuple[Any, Any]:
        """H and the RMS noise of each interval, or zeros if `estimate_burst` fails."""
        X, wanted_at = np.array(shape.known, np.complex64).T, np.array(shape.rows_at)
        size = len(wanted_at), *Y.shape[:2]
        try:
            H, noise_var = self.estimate_burst(Y, X, np.array(shape.known_at), wanted_at)
            H = np.broadcast_to(np.asarray(H, np.complex64), (*size, N_TX))
            noise = np.broadcast_to(np.sqrt(np.abs(noise_var)), size)
        except Exception as error:
            self._own_burst.log_exception(error)
            self._own_burst.lost.add()
            return 0, 0
        count = shape.intervals
        return H[:, IS_DATA].reshape(count, -1), noise[:, IS_DATA].reshape(count, -1)
