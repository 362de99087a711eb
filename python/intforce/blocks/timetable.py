# SPDX-License-Identifier: GPL-3.0-or-later
"""When a transmitter's bursts go out, by the radio's clock."""

from collections.abc import Callable
from typing import Any

import pmt

from ..dsp.checks import real_number
from .base import EventCounter

# Samples between timed bursts, so that rounding cannot make one late for the one before.
TIMED_GAP = 16


class Timetable:
    def __init__(
        self, clock: Callable[[], float], sample_rate: float, lead: float, failures: EventCounter
    ) -> None:
        self._sample_rate = real_number("sample_rate", sample_rate, 1e-6, 1e12)
        self._lead = real_number("lead", lead, 0, 3600)
        self._clock, self._failures, self._busy_until = clock, failures, 0.0

    def book(self, tx_time: Any, length: int) -> Any:
        """The burst's own `tx_time`, or else the first free one; None if the clock fails."""
        try:
            if tx_time is None:
                whole, fraction = divmod(max(self._clock() + self._lead, self._busy_until), 1)
                tx_time = time_tuple(int(whole), fraction)
        except Exception:  # it would end the block's thread
            self._failures.add()
            return None
        self._busy_until = sum(pmt.to_python(tx_time)) + (length + TIMED_GAP) / self._sample_rate
        return tx_time


def time_tuple(whole: int, fraction: float) -> Any:
    """As the radio sinks take it."""
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
