# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts lost packets from the sequence numbers of the bursts that were heard."""

from __future__ import annotations

from .waveform import SEQUENCES

SHORTEST_BURST = 800  # samples
JITTER = 16  # samples by which the paths can move a burst's offset
# A sender may skip numbers without using the air, when its queue is full.
MOST_SKIPPED = 2**16
# A damaged packet may have only the low 16 bits of its number, so only short steps are believed.
LOW_BITS, MOST_BLIND_STEPS = 2**16, 256


class LossCounter:
    """`missed` counts the packets that one sender is known to have sent, and that were not intact.

    Counting begins with the first burst that is heard, and numbers wrap at 2³². When they go back,
    the sender has started again, and the numbers from the lowest that was ever heard are due. Those
    up to the highest were due as well if the sender is a looping player, but not if it was
    restarted. Time tells these apart, because a player never leaves its pace.
    """

    _lowest: int
    _highest: int

    def __init__(self) -> None:
        self._forget_sender()
        self.reset()

    def reset(self) -> None:
        """Counts from the next burst that is heard, even if many were lost before it."""
        self.packets = 0
        self._settled = 0
        self._unsettled = 0  # missed since the last intact packet, going by damaged ones
        self._heard: int | None = None  # the latest number, intact or not
        self._last: tuple[int, int] | None = None  # the latest intact packet, and its offset

    @property
    def missed(self) -> int:
        return self._settled + self._unsettled

    @property
    def loss(self) -> float | None:
        """The share of the packets sent that were missed; None before the first burst."""
        sent = self.packets + self.missed
        return self.missed / sent if sent else None

    def add(self, sequence: int, intact: bool, offset: int) -> None:
        """Takes each burst whose header was read, in order. `offset` is its first sample."""
        if self._heard is not None and (self._unsettled or not intact):
            steps = (sequence - self._heard) % LOW_BITS
            self._unsettled += steps - 1 if 0 < steps <= MOST_BLIND_STEPS else 0
        self._heard = sequence
        if not intact:
            self._unsettled += 1
            return

        steps = 1
        if self._last:
            steps = self._steps(self._last[0], sequence, max(offset - self._last[1], 0))
        self._lowest, self._highest = min(self._lowest, sequence), max(self._highest, sequence)
        self._settled += max(steps - 1, self._unsettled)
        self._unsettled, self._last = 0, (sequence, offset)
        self.packets += 1

    def _forget_sender(self) -> None:
        self._lowest, self._highest = SEQUENCES, -1
        self._pace = 0.0  # samples from one burst to the next
        self._kept_pace = 0  # how many times in a row
        self._period = 0.0  # samples in a round, if the sender loops

    def _steps(self, last: int, sequence: int, elapsed: int) -> int:
        """How many packets were sent after `last`, up to and including `sequence`."""
        most = MOST_SKIPPED + elapsed // SHORTEST_BURST
        steps = (sequence - last) % SEQUENCES
        if 0 < steps <= most:
            if sequence < last:  # the numbers wrapped, so the range that was heard means nothing
                self._forget_sender()
            steps += self._whole_rounds(steps, sequence, elapsed)
            if steps == 1:
                self._note_pace(elapsed)
            return steps

        head = max(sequence - self._lowest, 0)
        if sequence > last or head > most:  # no outage explains it, so this is another sender
            self._forget_sender()
            return 1
        steps = self._highest - last + head + 1
        # The last burst of a file is a short one, so one pace more or less is allowed.
        if self._kept_pace > 1 and abs(elapsed - steps * self._pace) < self._pace:
            self._period = elapsed + (last - sequence) * self._pace
            return steps
        if rounds := self._whole_rounds(steps, sequence, elapsed):
            return steps + rounds
        self._period = 0.0
        return head + 1

    def _note_pace(self, elapsed: int) -> None:
        self._kept_pace = self._kept_pace + 1 if abs(elapsed - self._pace) <= JITTER else 1
        self._pace += (elapsed - self._pace) / self._kept_pace

    def _whole_rounds(self, steps: int, sequence: int, elapsed: int) -> int:
        """The packets in rounds of a loop that were lost whole, which only their time shows."""
        if not self._period or sequence <= self._lowest:  # the player may have been restarted
            return 0
        spare = elapsed - steps * self._pace
        rounds = max(round(spare / self._period), 0)
        fits = abs(spare - rounds * self._period) < self._pace
        return rounds * (self._highest - self._lowest + 1) if fits else 0
