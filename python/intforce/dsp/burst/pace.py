# SPDX-License-Identifier: GPL-3.0-or-later
"""A sender's timing, which shows losses that its numbers cannot: the hidden rounds of a loop."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from .heard import Heard
from .waveform import SEQUENCES

SHORTEST_BURST = 800  # samples
JITTER = 32  # samples by which the paths can change the time between two bursts
CLOCK_ERROR = 3e-4  # a little more than the receiver follows
MOST_DOUBT = 1 / 8  # of a period; with a wider tolerance, too many pauses would fit by chance


@dataclass(frozen=True)
class Round:
    """Where a recording's packets lie, in samples. A player may repeat it every `period`."""

    starts: Sequence[int]
    ends: Sequence[int]
    period: int

    def fitting_before(self, index: int, samples: int) -> int:
        """How many earlier packets start within so many samples before this one does."""
        return max(index - bisect_left(self.starts, self.starts[index] - samples), 0)

    def fitting_after(self, index: int, samples: int) -> int:
        """How many later packets end within so many samples after this one starts."""
        return max(bisect_right(self.ends, self.starts[index] + samples) - 1 - index, 0)


class Pace:
    """Learns the time from one packet to the next, and whether the sender is a looping player.

    A player keeps time to the sample, which a sender that is restarted does not.
    """

    def __init__(self, played: Round | None) -> None:
        self._played = played
        self.lowest, self._highest = (0, len(played.starts) - 1) if played else (SEQUENCES, -1)
        self.forget_times()

    def forget_times(self) -> None:
        self.period: float = self._played.period if self._played else 0
        """Samples in a round; 0 unless the sender loops."""
        self._spacing, self._kept = 0.0, 0  # and how many times in a row it was kept
        self._last_lap = 0.0

    def include(self, sequence: int) -> None:
        self.lowest, self._highest = min(self.lowest, sequence), max(self._highest, sequence)

    def follow(self, last: Heard, burst: Heard) -> bool:
        """Takes the next step. True if it went forward at the pace, and so can hide nothing."""
        self.include(burst.sequence)
        steps, elapsed = burst.sequence - last.sequence, burst.offset - last.offset
        if steps <= 0:
            self._note_lap(self._delay(last, burst))
            return False
        if self._played:
            return abs(self._delay(last, burst)) <= JITTER
        if abs(elapsed / steps - self._spacing) <= JITTER / steps:
            self._kept += 1
            self._spacing += (elapsed / steps - self._spacing) / self._kept
            return True
        if (steps == 1 or not self._kept) and not self.steps_between(last, burst):
            self._spacing, self._kept = elapsed / steps, 1
        return False

    def steps_between(self, last: Heard, burst: Heard) -> int:
        """The packets after `last`, up to and including `burst`; 0 if no loop explains the time."""
        rounds = self.rounds_in(self._delay(last, burst), burst.offset - last.offset)
        return burst.sequence - last.sequence + rounds * self._round_size() if rounds else 0

    def rounds_in(self, delay: float, elapsed: int) -> int:
        """How many whole rounds make up `delay`, which was measured over `elapsed`; or else 0."""
        tolerance = JITTER + CLOCK_ERROR * elapsed
        if tolerance > MOST_DOUBT * self.period:
            return 0
        rounds = max(round(delay / self.period), 0)
        return rounds if abs(delay - rounds * self.period) <= tolerance else 0

    def room_in(self, samples: int) -> int:
        """How many packets the pace puts in so many samples; 0 if the sender has kept none."""
        if self.period:
            return int(samples * self._round_size() / self.period)
        return int(samples / self._spacing) if self._kept > 1 else 0

    def _delay(self, last: Heard, burst: Heard) -> float:
        """How much later `burst` came than it would have in the same round as `last`."""
        if self._played:
            due: float = self._played.starts[burst.sequence] - self._played.starts[last.sequence]
        else:
            due = (burst.sequence - last.sequence) * self._spacing
        return burst.offset - last.offset - due

    def _round_size(self) -> int:
        numbers = self._highest - self.lowest + 1
        if self._played or not self._spacing:
            return numbers
        # No more than fit in the period, where the last burst of a file may be a short one.
        return min(numbers, int((self.period - SHORTEST_BURST / 2) / self._spacing) + 1)

    def _note_lap(self, delay: float) -> None:
        """The sender loops if it laps without a break in its pace, or twice in the same time."""
        earlier, self._last_lap = self._last_lap, delay
        if self.rounds_in(delay, round(delay)):
            return
        unbroken = abs(delay - (self._highest - self.lowest + 1) * self._spacing) < self._spacing
        if (unbroken and self._kept > 1) or abs(delay - earlier) <= JITTER:
            self.period = delay
