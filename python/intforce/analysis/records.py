# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of the bursts: a row for each on the disk, and a closer look at some in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.burst.waveform import N_TX, SUBCARRIERS
from ..dsp.methods import METHOD_TABLE
from ..dsp.precoding import uses
from ..files.recordings.datatypes import Samples
from .impairments import Impairments
from .measurements import Measurement, Real, Silence, power
from .scores import Marks
from .stages import DATA, Complex, Decoded, Intervals
from .table import Table
from .timing import Lag, lags

VERSION = 1
DELAYS = np.arange(-16, 81)
_MOST_STREAMS = 4
REACH = 1100  # samples either side of a burst that a close look takes in
_MOST_CLOSE_LOOKS = 64
_SHOWN_VECTORS = 8
_FIGURES = ("snr_db", "evm_db", "carrier_offset", "clock_offset_ppm", "channel_change_db")
_HEADER = {"sequence": "u4", "length": "u2", "order": "u2", "retrain": "u1"}
_NAMES = ("code", "precoder")


def row_type(n_rx: int, methods: Sequence[str], streams: int) -> np.dtype[Any]:
    """docs/analysis.md describes the fields."""
    fields: list[Any] = [("version", "u1"), ("sample_offset", "i8"), ("unheard", "i8")]
    fields += [*_HEADER.items(), *((name, "U10") for name in _NAMES)]
    fields += [(name, "f4") for name in _FIGURES]
    fields += [("level_dbfs", "f4", (n_rx,)), ("noise_var", "f8", (n_rx,))]
    fields += [("H", "c8", (len(SUBCARRIERS), n_rx, N_TX))]
    for method in methods:
        own: list[Any] = [("intact", "?"), ("bit_errors", "i4")]
        if METHOD_TABLE[method].integer_forcing:
            own += [("A", "c8", (DATA, streams, streams)), ("gain_db", "f4", (DATA,))]
        fields.append((method, own))
    return np.dtype(fields)


def _gain_db(intervals: Intervals, A: Complex, method: str) -> Real:
    """(48,): the noise on MMSE's worst stream, over that on the worst row of A."""
    mmse = intervals.row_noises(intervals.identity).max(axis=1)
    return 10 * np.log10(mmse / intervals.row_noises(A, METHOD_TABLE[method].cancels).max(axis=1))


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
    impairments: dict[str, float]
    """The power of the error that each accounts for."""
    lags: dict[str, Lag]
    intervals: Intervals
    A: dict[str, Complex]


class Records:
    """`step` is the recording's samples for each of the signal's. The rows wait in `folder`."""

    def __init__(self, n_rx: int, methods: Sequence[str], step: float, folder: Path | None) -> None:
        self._n_rx, self._methods, self._step, self._folder = n_rx, methods, step, folder
        self._table = Table(row_type(n_rx, methods, _MOST_STREAMS), folder)
        self._streams = N_TX
        self.signal, self.noise = np.zeros(n_rx), np.zeros(n_rx)
        """Each antenna's power on a subcarrier, summed over the bursts."""
        self.close_looks: list[CloseLook] = []
        """At bursts that are spread evenly over the recording."""
        self._stride, self._with_payload = 1, 0

    def add(self, decoded: Decoded, marks: Marks, signal: Samples, origin: int) -> None:
        """`signal` holds the burst, and begins at sample `origin`."""
        burst, row = decoded.burst, np.zeros((), self._table.kind)
        row["version"], row["unheard"] = VERSION, marks.unheard
        row["sample_offset"] = round(burst.offset * self._step)
        for name in (*_HEADER, *_NAMES, "noise_var", "H"):
            row[name] = getattr(burst, name)
        for name in (*_FIGURES, "level_dbfs"):
            row[name] = np.nan if (value := getattr(burst, name)) is None else value
        streams = N_TX * uses(burst.precoder or "none")
        self._streams = max(self._streams, streams)
        for method, outcome in decoded.outcomes.items():
            own = row[method]
            own["intact"], own["bit_errors"] = (
                outcome.burst.crc_ok,
                marks.bit_errors.get(method, -1),
            )
            if METHOD_TABLE[method].integer_forcing:
                own["gain_db"] = np.nan
                if decoded.intervals and outcome.A is not None:
                    own["A"][:, :streams, :streams] = outcome.A
                    own["gain_db"] = _gain_db(decoded.intervals, outcome.A, method)
        self._table.append(row)
        if np.isfinite(burst.H).all() and np.isfinite(burst.noise_var).all():
            self.signal += N_TX * power(burst.H.astype(complex), axis=(0, 2))
            self.noise += burst.noise_var
            self._look_closely(decoded, signal, origin)

    def finish(self) -> Table:
        """All the rows. A is 4 by 4 only if a burst was precoded."""
        table = Table(row_type(self._n_rx, self._methods, self._streams), self._folder)
        for chunk in self._table.chunks():
            table.append(_cropped(chunk, table.kind))
        return table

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
            {
                name: error / (seen.level + 1e-30)
                for name, error in Impairments(seen).budget().items()
            },
            lags(seen),
            Intervals(decoded.intervals.Y[..., :_SHOWN_VECTORS].copy(), decoded.intervals.H.copy()),
            {m: each.A.copy() for m, each in decoded.outcomes.items() if each.A is not None},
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
