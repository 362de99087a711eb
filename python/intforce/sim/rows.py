# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of a sweep's result, which its table, its plot and its file all show."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..dsp.tallies import Estimate

PRECISE, BUDGET, UNFINISHED = "precise", "budget", "unfinished"


class Row(NamedTuple):
    """One method at one SNR. `low` and `high` are the 95% confidence interval of `value`.

    With no errors `value` is None, and `high` is the bound. `errors` out of `trials` (bits or
    frames) are None unless it counts errors, and only a rate has an `outage`. `mcs` is the format
    that was sent, or for a throughput the best one.
    """

    snr_db: float
    method: str
    value: float | None
    low: float
    high: float
    blocks: int
    errors: int | None = None
    trials: int | None = None
    outage: Estimate | None = None
    status: str = UNFINISHED
    work_limit_hits: int = 0
    invalid_A: int = 0
    first_invalid_A: str = ""
    mcs: int | None = None


def rows_of(rows: Sequence[Row], method: str) -> list[Row]:
    """One curve."""
    return [row for row in rows if row.method == method]


def crossing(curve: Sequence[Row], level: float, logarithmic: bool) -> float | None:
    """The SNR in dB at which a curve crosses `level`, or None if no two points enclose it."""
    scale = math.log if logarithmic else float
    for left, right in pairwise(curve):
        if left.value is None or right.value is None or left.value == right.value:
            continue
        share = (scale(level) - scale(left.value)) / (scale(right.value) - scale(left.value))
        if 0 <= share <= 1:
            return left.snr_db + share * (right.snr_db - left.snr_db)
    return None


def crossing_limits(curve: Sequence[Row], level: float) -> tuple[float, float]:
    """The SNRs at which the lower and the upper limits of an error curve fall through `level`.

    Either is infinite if that limit does not do so within the sweep.
    """
    low, high = -math.inf, math.inf
    for left, right in pairwise(curve):
        if left.low >= level > right.low and low == -math.inf:
            pair = [left._replace(value=left.low), right._replace(value=right.low or None)]
            found = crossing(pair, level, logarithmic=True)
            low = left.snr_db if found is None else found
        if left.high > level >= right.high:
            pair = [left._replace(value=left.high), right._replace(value=right.high)]
            found = crossing(pair, level, logarithmic=True)
            high = right.snr_db if found is None else found
    return low, high
