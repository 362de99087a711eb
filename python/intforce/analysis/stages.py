# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's stages on arrays. Each burst is found once, and decoded by several methods."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .. import reference
from ..dsp.burst import Burst
from ..dsp.burst.waveform import IS_DATA, N_TX
from ..dsp.checks import design_options
from ..dsp.precoding import effective_channel, stack, uses
from ..dsp.work_limit import WORK_LIMIT
from ..files.recordings.datatypes import Samples

DATA = int(IS_DATA.sum())
Complex = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Intervals:
    """The first 48 intervals of a burst, one on each data subcarrier: Y = H x + z.

    The noise z is white, with a power of 1. With a precoder, x is its four streams.
    """

    Y: Complex
    """(48, rows, vectors)"""
    H: Complex
    """(48, rows, streams)"""

    @cached_property
    def M(self) -> Complex:
        """(48, streams, streams): the filter leaves a row a of A with the noise a M aᴴ."""
        return reference.noise_matrix(self.H, 1.0)

    def row_noises(self, A: Complex, cancelling: bool = False) -> NDArray[np.float64]:
        """(48, streams). With `cancelling`, what is left once the earlier rows are decided."""
        if not cancelling:
            return np.maximum(reference.row_noise(A, self.M), 1e-30)
        # Each leading minor of A M Aᴴ over the one before it is a pivot of its Cholesky factors.
        noise = A @ self.M @ A.conj().swapaxes(1, 2)
        minors = np.array([np.linalg.det(noise[:, :n, :n]).real for n in range(A.shape[1] + 1)]).T
        return np.maximum(minors[:, 1:] / np.maximum(minors[:, :-1], 1e-300), 1e-30)

    @property
    def identity(self) -> Complex:
        """The A of MMSE."""
        return np.broadcast_to(np.eye(self.H.shape[2], dtype=complex), self.M.shape)


@dataclass(frozen=True)
class Outcome:
    """What one method made of a burst."""

    burst: Burst
    packet: bytes
    """As it was decoded, right or wrong. It is empty if the burst has no payload."""
    A: Complex | None
    """(48, streams, streams), for the first intervals."""


@dataclass(frozen=True)
class Decoded:
    outcomes: dict[str, Outcome]
    intervals: Intervals | None
    """None if the header failed, or the next burst cut the payload off."""

    @property
    def burst(self) -> Burst:
        """As the most successful method has it."""
        return max((each.burst for each in self.outcomes.values()), key=lambda b: b.crc_ok)


class Stages:
    """The kernels of burst_receiver's blocks, with a branch for each method after the estimator."""

    def __init__(self, n_rx: int, methods: Sequence[str]) -> None:
        self._n_rx, self._covariance = n_rx, n_rx > N_TX
        self._first = kernels.burst.FirstStage(n_rx)
        self._estimator = kernels.burst.Estimator(n_rx)
        self._filter, self._frames = kernels.burst.Filter(), kernels.burst.Frames()
        self._last = {method: kernels.burst.LastStage() for method in methods}
        self._options = {method: design_options(method) for method in methods}

    @property
    def horizon(self) -> int:
        """No burst still to come starts before this sample."""
        return self._first.horizon()

    def preview(self, signal: Samples) -> None:
        """As for BurstDecoder."""
        self._first.preview(signal)

    def feed(self, signal: Samples | None) -> Iterator[Decoded]:
        """The bursts that these samples complete. None ends the stream."""
        for arrival in self._first.flush() if signal is None else self._first.feed(signal):
            if decoded := self._decode(arrival):
                yield decoded

    def _decode(self, arrival: Any) -> Decoded | None:
        form = arrival.format()
        shape = kernels.burst.describe(form)
        channel = self._estimate(arrival.samples(), form) if shape else []
        outcomes = {}
        for method, last in self._last.items():
            frames, A = self._detect(method, channel, form) if shape else (np.empty(0, "u1"), None)
            if (concluded := last.conclude(arrival, frames)) is None:
                return None  # a failed header inside a burst that proved whole
            burst = Burst(**concluded[0])
            if A is not None:
                n = N_TX * uses(burst.precoder or "none")
                A = A[: DATA * n * n].reshape(DATA, n, n)
            outcomes[method] = Outcome(burst, concluded[1], A)
        if not shape:
            return Decoded(outcomes, None)
        return Decoded(outcomes, self._intervals(channel, shape["row_symbols"][0], burst))

    def _estimate(self, samples: Complex, form: NDArray[np.int32]) -> list[Any]:
        """channel_estimator's outputs, but for the format."""
        n, intervals = self._n_rx, _items(form, "intervals")
        outputs: list[Any] = [
            *np.empty((n, _items(form, "payload")), np.complex64),
            np.empty((intervals, n, N_TX), np.complex64),
            np.empty((intervals, n), np.float32),
            *np.empty((int(self._covariance), intervals, n, n), np.complex64),
        ]
        inputs = [*samples.reshape(n, -1), form]
        self._estimator.estimate(self._covariance, 1, inputs, [*outputs, form.copy()])
        return outputs

    def _detect(self, method: str, channel: list[Any], form: NDArray[np.int32]) -> tuple[Any, Any]:
        """The bytes of the burst's frames, and if_filter's A."""
        payload, matrices = _items(form, "payload"), _items(form, "matrices")
        A = np.empty(matrices * N_TX**2, np.complex64)
        rules = np.empty(matrices * kernels.rule_length(N_TX), np.float32)
        filtered = [*np.empty((N_TX, payload), np.complex64), A, rules, form.copy()]
        settings = self._n_rx, False, self._covariance, self._options[method], WORK_LIMIT
        self._filter.filter(*settings, 1, [*channel, form], filtered)
        if _items(form, "uncoded_payload"):
            residues = list(np.empty((N_TX, payload), np.uint8))
            frames = np.empty(_items(form, "uncoded_bytes"), np.uint8)
            kernels.burst.slice(WORK_LIMIT, 1, filtered, residues)
            self._frames.solve(True, 1, [*residues, A, form], [frames])
        else:
            frames = np.empty(_items(form, "coded_bytes"), np.uint8)
            self._frames.decode(WORK_LIMIT, 1, filtered, [frames])
        return frames, A

    def _intervals(self, channel: list[Any], symbols: int, burst: Burst) -> Intervals:
        n, precoder = self._n_rx, burst.precoder or "none"
        Y = np.stack([y[: DATA * symbols].reshape(DATA, symbols) for y in channel[:n]], axis=1)
        rms = channel[n + 1][:DATA, :, None].astype(float)
        with np.errstate(all="ignore"):  # a dead antenna has no noise to divide by
            both = np.concatenate([channel[n][:DATA], Y], axis=-1) / rms
        both = np.nan_to_num(both, posinf=0, neginf=0).clip(-1e6, 1e6)
        if self._covariance:
            powers, directions = np.linalg.eigh(np.nan_to_num(channel[n + 2][:DATA]))
            both = directions.conj().swapaxes(1, 2) @ both / np.sqrt(powers.clip(1e-9))[..., None]
        H, Y = both[..., :N_TX], both[..., N_TX:]
        return Intervals(stack(Y, precoder), effective_channel(H, precoder))


def _items(form: NDArray[np.int32], share: str) -> int:
    """How many items a burst has on a port."""
    port = getattr(kernels.burst.Share, share)
    return kernels.burst.plan(form, [port], [kernels.burst.most_items])[1][0]
