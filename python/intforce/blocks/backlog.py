# SPDX-License-Identifier: GPL-3.0-or-later
"""The airtime that a transmitter has accepted and that has yet to pass."""

from __future__ import annotations

import time


class Backlog:
    """Admits a burst only if it would be over within `max_delay` seconds.

    Most of a backlog waits in buffers and in the radio, where a block cannot see it. So it is
    worked out from the time of day, on the assumption that samples leave at `sample_rate`. If they
    leave more slowly, the transmitter's own queue grows, and is held to the same bound.
    """

    def __init__(self, max_delay: float, sample_rate: float) -> None:
        self._max_delay, self._sample_rate = max_delay, sample_rate
        self._clear_at = 0.0
        self._queued = 0

    def admit(self, samples: int) -> bool:
        """An idle link takes any burst, however long."""
        now, airtime = time.monotonic(), samples / self._sample_rate
        wait = max(self._clear_at - now, self._queued / self._sample_rate)
        if wait > 0 and wait + airtime > self._max_delay:
            return False
        self._clear_at = max(self._clear_at, now) + airtime
        self._queued += samples
        return True

    def leave_queue(self, samples: int) -> None:
        self._queued -= samples
