# SPDX-License-Identifier: GPL-3.0-or-later
"""When a burst arrives by each antenna, where it stops, and how much of its start is there."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..dsp.burst.waveform import PREFIX
from ..files.recordings.datatypes import Samples
from .measurements import CLOSE, NEAR, OPENING, PREAMBLE, SYMBOL, Measurement, Real, excerpt, power

LONGEST_CUT = 4 * SYMBOL


class Lag(NamedTuple):
    samples: int
    early: int
    late: int
    leak: float
    """The share of these antennas' power that lies at the other one's delay."""


def lags(seen: Measurement) -> dict[str, Lag]:
    """By end, "tx" or "rx": where all the paths of one antenna lie far from those of another."""
    level = np.percentile(ndimage.uniform_filter1d(abs(seen.around) ** 2, SYMBOL), 90, axis=1) + 4
    shares, error = seen.delay_profile / level[:, None, None], power(seen.opening_error, 1) / level
    found = {
        "tx": _lag(seen, shares.mean(axis=0), error.mean(), has_ghosts=True),
        "rx": _lag(seen, shares.sum(axis=1), error, has_ghosts=False),
    }
    # If each antenna hears mostly one stream, a lag at one end also seems to be at the other.
    least = min((lag.leak for lag in found.values() if lag), default=0)
    return {end: lag for end, lag in found.items() if lag and lag.leak <= max(0.02, 2 * least)}


def _lag(seen: Measurement, profile: Real, error: Real, has_ghosts: bool) -> Lag | None:
    """`profile` is each antenna's share of the received power at each delay."""
    spread, antennas = 7 * ndimage.uniform_filter1d(profile, 7), np.arange(len(profile))
    # Neighbouring bursts match nearly as well as this one, so closer paths have precedence.
    is_close = abs(np.arange(-seen.reach, seen.reach + 1)) < CLOSE
    best, most = (spread * (1 + is_close / 2)).argmax(axis=1), spread.max(axis=1)
    near = seen.reach + NEAR[spread[:, seen.reach + NEAR].argmax(axis=1)]
    least = np.where(abs(best - near) > OPENING, np.minimum(most / 5, 0.4 * error), most / 3)
    is_near = spread[antennas, near] > least
    peaks = np.where(is_near, near, best)

    if len(heard := antennas[spread[antennas, peaks] > 0.08]) < 2:
        return None
    early, late = heard[peaks[heard].argmin()], heard[peaks[heard].argmax()]
    if peaks[late] - peaks[early] <= PREFIX:
        return None
    for own, other in (early, late), (late, early):
        peak = spread[own, peaks[own]]
        if not is_near[own] and spread[own, peaks[other]] > 0.3 * peak:
            return None  # it has paths at both delays, so one is an echo
        # Each transmit antenna's trainings resemble the other's, a symbol or two away.
        if has_ghosts and not is_close[peaks[own]]:
            ghost = spread[other, max(peaks[own] - CLOSE, 0) : peaks[own] + CLOSE].max()
            if ghost > 0.7 * peak or (seen.burst.retrain and peak < 0.16):
                return None
    first, last = (
        peaks[a] + profile[a, max(peaks[a] - 3, 0) :][:7].argmax() for a in (early, late)
    )
    at_own, at_other = (
        spread[[early, late], peaks[[early, late]]],
        spread[[early, late], peaks[[late, early]]],
    )
    return Lag(int(last - first), int(early), int(late), at_other.sum() / at_own.sum())


def stop(seen: Measurement) -> tuple[int, int | None] | None:
    """If the signal stops at once inside the burst: at which sample, and at which it goes on."""
    envelope = ndimage.uniform_filter1d(power(seen.y, 0), 24)
    level = power(seen.y[:, :OPENING])
    quiet = OPENING + np.flatnonzero(envelope[OPENING : seen.length - 16] < 2 + 0.02 * level)
    if level < 8 or power(seen.opening_error) > 0.3 * level or not len(quiet):
        return None
    if envelope[quiet[0] - 64 : quiet[0] - 24].mean() < 0.3 * level:
        return None  # it faded
    loud = quiet[0] + np.flatnonzero(envelope[quiet[0] :] > 0.4 * level)
    return int(quiet[0]) - 12, int(loud[0]) if len(loud) else None


def beginnings(signal: Samples) -> NDArray[np.int_]:
    """The samples at which a signal follows a silence."""
    envelope = ndimage.uniform_filter1d(power(signal - signal.mean(1, complex)[:, None], 0), 16)
    quiet, loud = np.percentile(envelope, [1, 95])
    is_on = ndimage.maximum_filter1d(envelope > max(4 * quiet, 0.15 * loud), 65, origin=32)
    return np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 4


def missing_start(signal: Samples, beginning: int) -> int:
    """How many samples a preamble lacks that begins here. 0 if it is whole, or there is none."""
    known = PREAMBLE[:, : OPENING - 2 * SYMBOL]
    y = excerpt(signal, beginning - LONGEST_CUT, beginning + 32 + known.shape[1])
    y = (y - y.mean(axis=1, keepdims=True)).astype(np.complex64)
    # The match with the preamble at each start, and at the best carrier offset for that start.
    products = sliding_window_view(y, known.shape[1], axis=1)[:, None] * known.conj()[:, None]
    matches = (abs(fft.fft(products, 1024)) ** 2).sum(axis=(0, 1)).max(axis=1)
    fits = matches.max() > 0.1 * np.sum(abs(y) ** 2) * np.sum(abs(known[0]) ** 2)
    is_whole = matches[-64:].max() > 0.7 * matches.max()
    return LONGEST_CUT - int(matches.argmax()) if fits and not is_whole else 0
