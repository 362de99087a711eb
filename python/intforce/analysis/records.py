# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of the bursts: a row for each on the disk, and a closer look at some in memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..dsp.burst.waveform import N_TX, SUBCARRIER_POWER, SUBCARRIERS
from ..dsp.methods import MethodRow
from ..dsp.precoding import uses
from ..files.recordings.datatypes import Samples
from .comparison import DATA, Complex, Decoded, Intervals
from .measurements import Measurement, Real, Silence, excerpt, power
from .scores import Marks
from .table import Rows, Table

VERSION = 2
DELAYS = np.arange(-16, 81)
_MOST_STREAMS = 4
REACH = 1100  # samples either side of a burst that a close look takes in
_MOST_CLOSE_LOOKS = 64
_SHOWN_VECTORS = 8
_FIGURES = ("snr_db", "evm_db", "carrier_offset", "clock_offset_ppm", "channel_change_db")
_HEADER = {"sequence": "u4", "length": "u2", "order": "u2", "retrain": "u1"}
_NAMES = ("code", "precoder")
NO_NOISE = 1e-6  # of the signal; only a simulation has less
_QUIET = -56, -8  # from a burst's end: its closing zeros, clear of echoes and of the next burst
_GAIN_BURSTS = 15  # whose median noise gives the receiver's gain to about 0.2 dB
_STEADY_GAIN = 1.4  # a smaller change than this factor may be chance


def row_type(n_rx: int, methods: dict[str, MethodRow], streams: int) -> np.dtype[Any]:
    """docs/formats.md describes the fields."""
    fields: list[Any] = [("version", "u1"), ("sample_offset", "i8"), ("unheard", "i8")]
    fields += [("elapsed", "i8"), ("rx_gain", "f8", (n_rx,))]
    fields += [("mcs", "u1"), ("best_mcs", "u1")]
    fields += [*_HEADER.items(), *((name, "U10") for name in _NAMES)]
    fields += [(name, "f4") for name in _FIGURES]
    fields += [("level_dbfs", "f4", (n_rx,)), ("noise_var", "f8", (n_rx,))]
    fields += [("H", "c8", (len(SUBCARRIERS), n_rx, N_TX))]
    for name, method in methods.items():
        if any(name == field[0] for field in fields):
            raise ValueError(f"{name} is the name of a field of the bursts; rename the function")
        own: list[Any] = [("intact", "?"), ("bit_errors", "i4")]
        if method.integer_forcing:
            own += [("A", "c8", (DATA, streams, streams)), ("gain_db", "f4", (DATA,))]
        fields.append((name, own))
    return np.dtype(fields)


def _gain_db(intervals: Intervals, A: Complex, cancels: bool) -> Real:
    """(48,): the noise on the worst stream, over that on the worst row of A."""
    plain = intervals.row_noises(intervals.identity).max(axis=1)
    return 10 * np.log10(plain / intervals.row_noises(A, cancels).max(axis=1))


def powers(rows: Rows) -> Real:
    """(rows, 2, n_rx): each antenna's signal and noise on a subcarrier; 0 if they are unknown."""
    both = np.stack([N_TX * power(rows["H"].astype(complex), (1, 3)), rows["noise_var"]], axis=1)
    return np.where(np.isfinite(both).all(axis=(1, 2), keepdims=True), both, 0)


def combines(A: Complex) -> NDArray[np.bool_]:
    """Whether a row has several streams. Otherwise A is the identity, but for order and sign."""
    return (np.count_nonzero(A, axis=-1) > 1).any(axis=-1)


@dataclass(frozen=True)
class CloseLook:
    """One burst, for the figures. Powers are relative to the burst's own on each antenna."""

    order: int
    delay_profile: Real
    """(DELAYS,)"""
    symbol_error: Real
    """(symbols, n_rx)"""
    subcarrier_error: Real
    """(52, n_rx)"""
    noise: Real
    """(n_rx,), between the bursts."""
    intervals: Intervals
    A: dict[str, Complex]


class Records:
    """`step` is the recording's samples for each of the signal's. The rows wait in `folder`.

    `elapsed` adds the recorder's pauses to the index of a sample.
    """

    def __init__(
        self,
        n_rx: int,
        methods: dict[str, MethodRow],
        step: float,
        elapsed: Callable[[int], float],
        folder: Path | None,
    ) -> None:
        self._n_rx, self._methods, self._step, self._folder = n_rx, methods, step, folder
        self._table = Table(row_type(n_rx, methods, _MOST_STREAMS), folder)
        self._streams, self._elapsed = N_TX, elapsed
        self.close_looks: list[CloseLook] = []
        """At bursts that are spread evenly over the recording."""
        self._stride, self._with_payload = 1, 0

    def add(self, decoded: Decoded, marks: Marks, signal: Samples, origin: int) -> None:
        """`signal` holds the burst, and begins at sample `origin`."""
        burst, row = decoded.burst, np.zeros((), self._table.kind)
        row["version"], row["unheard"] = VERSION, marks.unheard
        row["sample_offset"] = offset = round(burst.offset * self._step)
        row["elapsed"] = self._elapsed(offset)
        end = burst.offset + (burst.samples or 0) - origin
        quiet = np.nan_to_num(excerpt(signal, end + _QUIET[0], end + _QUIET[1]), posinf=0, neginf=0)
        row["rx_gain"] = quiet.var(axis=1)  # until finish() has the other bursts to compare with
        row["mcs"] = burst.mcs or 0
        for name in (*_HEADER, *_NAMES, "best_mcs", "noise_var", "H"):
            row[name] = getattr(burst, name)
        for name in (*_FIGURES, "level_dbfs"):
            row[name] = np.nan if (value := getattr(burst, name)) is None else value
        streams = N_TX * uses(burst.precoder or "none")
        self._streams = max(self._streams, streams)
        for method, outcome in decoded.outcomes.items():
            own = row[method]
            own["intact"] = outcome.burst.crc_ok
            own["bit_errors"] = marks.bit_errors.get(method, -1)
            if (kind := self._methods[method]).integer_forcing:
                own["gain_db"] = np.nan
                if decoded.intervals and outcome.A is not None:
                    own["A"][:, :streams, :streams] = outcome.A[:DATA]
                    own["gain_db"] = _gain_db(decoded.intervals, outcome.A[:DATA], kind.cancels)
        self._table.append(row)
        if np.isfinite(burst.H).all() and np.isfinite(burst.noise_var).all():
            self._look_closely(decoded, signal, origin)

    def finish(self) -> Table:
        """All the rows. A is 4 by 4 only if a burst was precoded."""
        table = Table(row_type(self._n_rx, self._methods, self._streams), self._folder)
        gains = self._gains()
        for chunk in self._table.chunks():
            rows = _cropped(chunk, table.kind)
            rows["rx_gain"], gains = np.split(gains, [len(rows)])
            table.append(rows)
        return table

    def _gains(self) -> Real:
        """(bursts, n_rx), by the noise between the bursts. That in the training has distortion."""
        least = NO_NOISE * SUBCARRIER_POWER * self._table.column(powers)[:, 0].mean(axis=0) + 1e-60
        floors = np.maximum(self._table.column(lambda rows: rows["rx_gain"]), least)
        floors = ndimage.median_filter(floors, (min(_GAIN_BURSTS, len(floors)), 1), mode="mirror")
        gains = floors / np.median(floors, axis=0)
        return np.where(np.maximum(gains, 1 / gains) < _STEADY_GAIN, 1, gains)

    def _look_closely(self, decoded: Decoded, signal: Samples, origin: int) -> None:
        if decoded.intervals is None:
            return
        self._with_payload += 1
        if (self._with_payload - 1) % self._stride:
            return
        burst = replace(decoded.burst, offset=decoded.burst.offset - origin)
        signal = np.nan_to_num(signal, posinf=0, neginf=0)
        seen = Measurement(signal, burst, Silence.around(signal, [burst]), REACH)
        level = N_TX * power(seen.H, axis=(0, 2)) + 1e-30
        profile = seen.delay_profile[..., seen.reach + DELAYS].sum(axis=(0, 1))
        look = CloseLook(
            burst.order or 4,
            profile / (profile.sum() + 1e-30),
            seen.pilot_error / level,
            seen.subcarrier_error / level,
            1 / level,
            Intervals(decoded.intervals.Y[..., :_SHOWN_VECTORS].copy(), decoded.intervals.H.copy()),
            {m: each.A[:DATA].copy() for m, each in decoded.outcomes.items() if each.A is not None},
        )
        self.close_looks.append(look)
        if len(self.close_looks) == _MOST_CLOSE_LOOKS:
            self.close_looks, self._stride = self.close_looks[::2], 2 * self._stride


def _cropped(rows: NDArray[Any], kind: np.dtype[Any]) -> NDArray[Any]:
    """`rows` in a type with the same fields, of which some are smaller arrays."""
    if not kind.names:
        return rows[(slice(None), *map(slice, kind.shape))]
    out = np.zeros(len(rows), kind)
    for name in kind.names:
        out[name] = _cropped(rows[name], kind[name])
    return out
