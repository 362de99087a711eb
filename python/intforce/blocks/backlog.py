# SPDX-License-Identifier: GPL-3.0-or-later
"""The airtime that a transmitter has accepted and that has yet to pass."""

import time


class Backlog:
    """Admits a burst only if it would be over within `max_delay` seconds.

    Most of a backlog waits in buffers and in the radio, where a block cannot see it. So it is
    worked out from the time of day, on the assumption that samples leave at `sample_rate`.
    """

    def __init__(self, max_delay: float, sample_rate: float) -> None:
        self._max_delay, self._sample_rate = max_delay, sample_rate
        self._clear_at = 0.0

    def admit(self, samples: int) -> bool:
        """An idle link takes any burst, however long."""
        now, airtime = time.monotonic(), samples / self._sample_rate
        end = max(self._clear_at, now) + airtime
        if self._clear_at > now and end > now + self._max_delay:
            return False
        self._clear_at = end
        return True
