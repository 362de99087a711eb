# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the matrices of a measurement (..., rx, tx) from the junk that loggers save among them.

Deep fades decide every error rate, so no test here may take one for junk.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# Fewer values than this say nothing about what is usual among them.
ENOUGH_TO_COMPARE = 16
# Past this condition number only rounding tells two streams apart. Rayleigh fading gets here once
# in 10¹¹ draws.
_SINGULAR_DB = 120
# Gains stand apart if an empty gap this wide lies between them and the rest, and if fading would
# leave such a gap less often than this: k values fade by g dB more than the next with a chance of
# about 10^(-k g streams / 10) at most.
_GAP_DB, _GAP_CHANCE = 10, 1e-3
_LISTED = 8  # runs of indices that a message names


def gains_and_conditions(H: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each matrix's mean |h|² and its condition number, both in dB, at any scale."""
    values = np.linalg.svd(H, compute_uv=False)
    with np.errstate(all="ignore"):
        gains = 20 * np.log10(np.hypot.reduce(values, axis=-1) / np.sqrt(H.shape[-2] * H.shape[-1]))
        return gains, 20 * np.log10(np.fmin(values[..., 0] / values[..., -1], np.inf))


def padded(H: NDArray[Any]) -> Mask:
    """A row or a column of zeros is what CSI tools leave for an antenna that was not in use."""
    return ~(H.any(axis=-1).all(axis=-1) & H.any(axis=-2).all(axis=-1))


def _apart(gains: NDArray[Any], usable: Mask, streams: int) -> Mask:
    """The gains that a gap parts from the median."""
    apart = np.zeros(gains.shape, bool)
    for outward in (gains, -gains) if usable.sum() >= ENOUGH_TO_COMPARE else ():
        half = np.sort(outward[usable])[usable.sum() // 2 :]
        gaps, beyond = np.diff(half), np.arange(len(half) - 1, 0, -1)
        wide = (gaps >= _GAP_DB) & (10 ** (-beyond * gaps * streams / 10) <= _GAP_CHANCE)
        if wide.any():
            apart |= usable & (outward > half[wide.argmax()])
    return apart


def _runs(chosen: Mask) -> str:
    """The chosen indices, as "0, 29 to 35"."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{a}" if b == a + 1 else f"{a} to {b - 1}" for a, b in edges[:_LISTED]]
    return ", ".join(runs) + " and more" * (len(edges) > _LISTED)


def screen(
    H: NDArray[Any],
    gains: NDArray[Any],
    conditions: NDArray[Any],
    usable: Mask,
    axes: Sequence[str],
) -> Iterator[tuple[Mask, str]]:
    """Each kind of junk and its description. The caller takes it out of `usable` as it comes."""
    streams, sums = H.shape[-1], H.real.sum((-2, -1))
    yield conditions > _SINGULAR_DB, "singular, as when a logger writes one stream twice"
    # The unused bins of an FFT hold noise, or whatever was left in the chip's memory.
    for axis, name in enumerate(axes):
        others = tuple(other for other in range(len(axes)) if other != axis)
        counts = usable.sum(others, keepdims=True)
        means = np.where(usable, gains, 0).sum(others, keepdims=True) / np.maximum(counts, 1)
        bins = _apart(means, counts > 0, streams)
        yield bins, f"far stronger or weaker than the rest, at {_runs(bins.ravel())} on {name}"
        most = sums.max(others, keepdims=True, where=usable, initial=-np.inf)
        least = sums.min(others, keepdims=True, where=usable, initial=np.inf)
        compared = counts >= ENOUGH_TO_COMPARE
        bins = compared & (most == least)
        if bins.size >= ENOUGH_TO_COMPARE and 2 * bins.sum() < compared.sum():
            yield bins, f"constant while the rest vary, at {_runs(bins.ravel())} on {name}"
    yield _apart(gains, usable, streams), "far stronger or weaker than the rest"
