# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver on arrays, from the kernels that its blocks call.

    FrontEnd: synchronize -> estimate
    BackEnd:  choose A -> filter -> slice and solve, or decode -> assemble

A burst is found once, and may then go through a back end for each of several methods.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import intforce_python as kernels
from ..checks import check_antennas, design_options
from ..methods import Method
from ..own_choice import own_choice
from ..streams import Streams
from ..work_limit import WORK_LIMIT
from .shapes import Shape, shape_of
from .waveform import N_TX

# The bursts in so many samples are still in the cache when they are decoded.
SAMPLES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Burst:
    """A burst that was found. The header's fields are None unless `header_ok`."""

    offset: int
    """Index of its first sample, by the mean path."""
    header_ok: bool
    crc_ok: bool
    unknown_version: bool
    """The header is intact, but of a version or with settings that this release does not have."""
    snr_db: float
    """Signal over noise on the used subcarriers, averaged over the antennas."""
    best_mcs: int
    """The fastest format that its channel, noise and distortion would carry; 1 if none would."""
    carrier_offset: float
    """Cycles per sample."""
    clock_offset_ppm: float
    """Positive if the receiver's clock is the faster. Short bursts understate it."""
    H: NDArray[np.complex64] = field(repr=False)
    """(52, n_rx, 2), from the lowest used subcarrier up; the identity for a direct connection."""
    noise_var: NDArray[np.float64] = field(repr=False)
    """(n_rx,), on a subcarrier, in the units of H x."""
    sequence: int | None = None
    """From version 2 of the waveform on, only its low 16 bits unless `crc_ok`."""
    mcs: int | None = None
    """None for the older formats too."""
    order: int | None = None
    code: str | None = None
    group: int | None = None
    length: int | None = None
    payload: bytes | None = field(default=None, repr=False)
    """None unless `crc_ok`."""
    precoder: str | None = None
    retrain: int | None = None
    samples: int | None = None
    """Its length, with the zeros that end it."""
    channel_change_db: float | None = None
    """With retraining, the furthest that H got from where it began, relative to H."""
    evm_db: float | None = None
    """The error of the payload's tracking pilots over their power. It is within 2 dB of -`snr_db`
    unless distortion, interference or movement harms the payload. None without a payload."""
    level_dbfs: NDArray[np.float64] | None = None
    """(n_rx,), each antenna's RMS level before the payload, in dB against a magnitude of 1."""


class Found(NamedTuple):
    """A burst as the front end leaves it."""

    arrival: Any
    shape: Shape | None
    """None if the header failed, or the next burst cut the payload off."""
    estimated: Streams
    """What channel_estimator would give; empty without a shape."""


class Outcome(NamedTuple):
    """What one method made of a burst."""

    burst: Burst
    packet: bytes
    """As it was decoded, right or wrong. It is empty if the burst has no payload."""
    A: NDArray[np.complex64] | None
    """(intervals, streams, streams)"""


class FrontEnd:
    """burst_synchronizer and channel_estimator."""

    def __init__(self, n_rx: int) -> None:
        self.n_rx = check_antennas(N_TX, n_rx)[1]
        self.synchronizer = kernels.burst.ArraySynchronizer(self.n_rx)
        self._estimator = kernels.burst.Estimator(self.n_rx)

    def preview(self, samples: ArrayLike) -> None:
        antennas = self._antennas(samples)
        self.synchronizer.preview(antennas, len(antennas[0]))

    def feed(self, samples: ArrayLike) -> Iterator[Found]:
        """The bursts that these samples, (n_rx, N), complete."""
        antennas = self._antennas(samples)
        for first in range(0, len(antennas[0]), SAMPLES_AT_ONCE):
            piece = [row[first : first + SAMPLES_AT_ONCE] for row in antennas]
            yield from map(self._estimate, self.synchronizer.feed(piece, len(piece[0])))

    def flush(self) -> Iterator[Found]:
        return map(self._estimate, self.synchronizer.flush())

    def _antennas(self, samples: ArrayLike) -> list[NDArray[np.complex64]]:
        rows = samples if isinstance(samples, list | tuple) else np.atleast_2d(np.asarray(samples))
        if len(rows) != self.n_rx or any(np.ndim(row) != 1 for row in rows):
            raise ValueError(
                f"samples must have the shape ({self.n_rx}, N), one row for each antenna, "
                f"not {np.shape(rows)}"
            )
        if len({np.size(row) for row in rows}) > 1:
            raise ValueError("every antenna must have as many samples")
        with np.errstate(over="ignore"):  # infinity is counted
            return [np.ascontiguousarray(row, np.complex64) for row in rows]

    def _estimate(self, arrival: Any) -> Found:
        n, item = self.n_rx, arrival.format()
        if (shape := shape_of(item)) is None:
            return Found(arrival, None, Streams())
        estimated = Streams(
            y=list(np.empty((n, shape.payload), np.complex64)),
            H=np.empty((shape.intervals, n, N_TX), np.complex64),
            noise=np.empty((shape.intervals, n), np.float32),
            corr=np.empty((shape.intervals, n, n), np.complex64) if n > N_TX else None,
            format=np.empty_like(item),
        )
        subcarriers = Streams(y=list(arrival.subcarriers().reshape(n, -1)), format=item)
        self._estimator.estimate(1, subcarriers, estimated)
        return Found(arrival, shape, estimated)


class BackEnd:
    """if_filter, then mod_slicer and mod_solver or if_decoder, and burst_assembler."""

    def __init__(self) -> None:
        self._filter, self._frames = kernels.burst.Filter(), kernels.burst.Frames()
        self._assembler = kernels.burst.ArrayAssembler()

    def decode(self, found: Found, method: Method) -> Outcome | None:
        """None for a failed header inside a burst that proved whole, which was no burst."""
        frames = A = None
        if found.shape:
            filtered = self._apply_filter(found.shape, found.estimated, method)
            frames, A = self._decide(found.shape, filtered), filtered.A
        if (concluded := self._assembler.conclude(found.arrival, frames)) is None:
            return None
        fields, packet = concluded
        return Outcome(Burst(**fields), packet, A)

    def _apply_filter(self, shape: Shape, estimated: Streams, method: Method) -> Streams:
        n = shape.streams
        filtered = Streams(
            By=list(np.empty((N_TX, shape.payload), np.complex64)),
            A=np.empty((shape.intervals, n, n), np.complex64),
            rule=np.empty((shape.intervals, (n // N_TX) ** 2, kernels.rule_length(N_TX)), "f4"),
            format=np.empty_like(estimated.format),
        )
        settings = len(estimated.y), design_options(method), WORK_LIMIT, own_choice(method)
        self._filter.filter(*settings, 1, estimated, filtered)
        return filtered

    def _decide(self, shape: Shape, filtered: Streams) -> NDArray[np.uint8]:
        decided = Streams(bytes=np.empty(shape.n_bytes, np.uint8))
        if shape.coded:
            self._frames.decode(WORK_LIMIT, 1, filtered, decided)
        else:
            sliced = Streams(r=list(np.empty((N_TX, shape.payload), np.uint8)))
            kernels.burst.slice(WORK_LIMIT, 1, filtered, sliced)
            self._frames.solve(
                1, Streams(r=sliced.r, A=filtered.A, format=filtered.format), decided
            )
        return decided.bytes
