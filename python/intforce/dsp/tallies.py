# SPDX-License-Identifier: GPL-3.0-or-later
"""Running totals over fading blocks, and the confidence intervals that follow from them.

A tally's size does not depend on how many blocks it has seen.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .mcs import MCS_TABLE

TAIL = 0.025  # on each side of a 95% interval

# Rates are binned on a log scale. Bin 0 holds everything under LOWEST_RATE.
BINS_PER_OCTAVE = 128
LOWEST_RATE = 2.0**-10
RATE_BINS = 1 + 20 * BINS_PER_OCTAVE


class Estimate(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float

    @property
    def precision(self) -> float:
        """Half the interval's width, relative to the value."""
        if self.high == self.low:
            return 0.0
        return (self.high - self.low) / (2 * self.value) if self.value else math.inf


def _mean_quantile(total: float, squares: float, count: int, level: float) -> float:
    """A quantile of the mean of `count` values in [0, 1] under flat Dirichlet weights.

    That mean is taken as the beta variable with the same mean and variance.
    """
    from scipy.special import betaincinv

    mean = total / count
    variance = (squares / count - mean**2) / (count + 1)
    if variance <= 0:
        return mean
    size = mean * (1 - mean) / variance - 1
    return float(betaincinv(mean * size, (1 - mean) * size, level))


SomeTally = TypeVar("SomeTally", bound="_Totals")


@dataclass(frozen=True, kw_only=True)
class _Totals:
    """What went wrong in choosing A. Adding two tallies adds each of their numbers."""

    work_limit_hits: int = 0
    invalid_A: int = 0
    first_invalid_A: str = ""

    def __add__(self: SomeTally, other: SomeTally) -> SomeTally:
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["first_invalid_A"] = self.first_invalid_A or other.first_invalid_A
        return replace(self, **sums)


@dataclass(frozen=True)
class ErrorTally(_Totals):
    """Errors in `blocks` fading blocks; `squares` sums the square of each block's errors."""

    blocks: int = 0
    errors: int = 0
    squares: int = 0

    @classmethod
    def of(cls, errors: NDArray[Any]) -> ErrorTally:
        """The tally of one error count for each block."""
        counts = errors.astype(np.int64)
        return cls(len(counts), int(counts.sum()), int(counts @ counts))

    def estimate(self, trials_per_block: float) -> Estimate:
        """The error rate. The samples are blocks, because errors within one are not independent.

        Each limit allows for one more block than was seen: wholly wrong for the upper, clean for
        the lower. That covers a rare deep fade that has not yet been drawn. With one trial to a
        block it is exactly the Clopper-Pearson interval.
        """
        total, squares = self.errors / trials_per_block, self.squares / trials_per_block**2
        return Estimate(
            total / max(self.blocks, 1),
            _mean_quantile(total, squares, self.blocks + 1, TAIL),
            _mean_quantile(total + 1, squares + 1, self.blocks + 1, 1 - TAIL),
        )


@dataclass(frozen=True, eq=False)
class ThroughputTally(_Totals):
    """The frames that each mcs lost in the same `blocks` fading blocks."""

    blocks: int
    lost: NDArray[np.int64]

    @classmethod
    def of(cls, lost: NDArray[Any]) -> ThroughputTally:
        """The tally of a row of flags for each mcs."""
        return cls(lost.shape[1], lost.sum(axis=1, dtype=np.int64))

    def _each(self) -> NDArray[np.float64]:
        """For each mcs, the bits that it delivers in a vector, with their interval."""
        losses = np.array([ErrorTally(self.blocks, n, n).estimate(1) for n in self.lost.tolist()])
        return np.array([[row.bits] for row in MCS_TABLE.values()]) * (1 - losses[:, [0, 2, 1]])

    @property
    def mcs(self) -> int:
        """The one that delivers most."""
        return 1 + int(self._each()[:, 0].argmax())

    def estimate(self) -> Estimate:
        """What the best mcs delivers. Each limit is the highest of any mcs."""
        return Estimate(*self._each().max(axis=0).tolist())


def _binomial_quantile(count: int, probability: float, level: float) -> int:
    """The least k for which P(at most k of `count`) reaches `level`."""
    from scipy.special import betainc

    return bisect_left(
        range(count), level, key=lambda k: betainc(float(count - k), k + 1.0, 1 - probability)
    )


def _bin_edge(index: int) -> float:
    return LOWEST_RATE * 2 ** ((index - 1) / BINS_PER_OCTAVE) if index else 0.0


@dataclass(frozen=True, eq=False)
class RateTally(_Totals):
    """The sum, the sum of squares and the histogram of the rates of `blocks` fading blocks."""

    blocks: int
    total: float
    squares: float
    histogram: NDArray[np.int64]

    @classmethod
    def of(cls, rates: NDArray[Any]) -> RateTally:
        """The tally of one rate for each block."""
        rates = rates.astype(np.float64)
        octaves = np.log2(np.maximum(rates / LOWEST_RATE, 0.5))
        bins = np.clip(1 + BINS_PER_OCTAVE * octaves, 0, RATE_BINS - 1).astype(np.intp)
        histogram = np.bincount(bins, minlength=RATE_BINS)
        total, squares = float(rates.sum()), float(np.square(rates).sum())
        return cls(len(rates), total, squares, histogram)

    def estimate(self) -> Estimate:
        """The ergodic rate: the mean, with Student's interval widened for skewed rates.

        A few draws of a rate seldom show its tail, and then Student's covers as little as 88%. So
        it grows by 1 / blocks, and its upper limit is taken on a log scale.
        """
        from scipy.special import stdtrit

        if self.blocks < 2:
            return Estimate(self.total, 0.0, math.inf)
        mean = self.total / self.blocks
        variance = max(self.squares - self.total * mean, 0.0) / (self.blocks - 1)
        quantile = float(stdtrit(self.blocks - 1, 1 - TAIL)) * (1 + 1 / self.blocks)
        margin = quantile * math.sqrt(variance / self.blocks)
        return Estimate(mean, max(mean - margin, 0.0), mean and mean * math.exp(margin / mean))

    def outage(self, probability: float) -> Estimate:
        """The rate that the given share of blocks fall below.

        The interval joins two order statistics, moved outwards to the edges of their bins.
        """
        below, rank = np.cumsum(self.histogram), probability * self.blocks
        fewest, most = (_binomial_quantile(self.blocks, probability, p) for p in (TAIL, 1 - TAIL))
        first, middle, last = (int(i) for i in np.searchsorted(below, [fewest, rank, most + 1]))
        value = 0.0
        if middle:
            share = (rank - below[middle - 1]) / self.histogram[middle]
            value = float(_bin_edge(middle) * 2 ** (share / BINS_PER_OCTAVE))
        high = _bin_edge(last + 1) if last < RATE_BINS else math.inf
        return Estimate(value, _bin_edge(first), high)


Tally = ErrorTally | RateTally | ThroughputTally
