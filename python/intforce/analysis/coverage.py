# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether packets are missing because they were sent before a recording began or after it ended."""

from __future__ import annotations

from collections.abc import Sequence

from ..dsp.burst import Burst
from ..files.transfer.framing import Packet, Transfer
from .measurements import modulate_like


class Coverage:
    """The first and last packets heard, and how often the transmission began again between them."""

    def __init__(self) -> None:
        self._ends: list[tuple[Burst, Packet]] = []
        self._laps = 0
        self._heard_start = False

    def add_failed(self, burst: Burst) -> None:
        """Take in a burst without a payload. `send` numbers the first one 0."""
        self._heard_start |= not self._ends and burst.sequence == 0

    def add(self, burst: Burst, packet: Packet) -> None:
        """Take in the next packet."""
        if self._ends:
            previous = self._ends[1][1]
            self._laps += previous.transfer == packet.transfer and packet.index <= previous.index
        self._ends = [self._ends[0] if self._ends else (burst, packet), (burst, packet)]

    def cut(
        self, transfer: Transfer, missing: Sequence[range], length: float, failures: int
    ) -> str | None:
        """A sentence, if most of the `missing` runs have no room in `length` samples of signal."""
        lost = sum(map(len, missing))
        if self._laps:
            if self._laps > 1 or 2 * self._outside_of_loop(transfer, length) < lost:
                return None
            return "the recording is cut: it is shorter than one copy of the looped transmission"

        (first, earliest), (last, latest) = self._ends
        before = after = 0
        if earliest.transfer == transfer and missing[0].start == 0 and not self._heard_start:
            before = min(earliest.index - first.offset // samples_in(first), len(missing[0]))
        if latest.transfer == transfer and missing[-1].stop == transfer.packets > latest.index + 1:
            # Every packet but the last is as long as this one.
            full, left = samples_in(last), transfer.packets - 1 - latest.index
            shorter_by = transfer.chunk - transfer.bytes_in(transfer.packets - 1)
            end = last.offset + left * full + samples_in(last, (last.length or 0) - shorter_by)
            after = min(int(-((length - end) // full)), len(missing[-1]))
        before, after = max(before, 0), max(after, 0)
        # Gaps between the bursts are not counted, so a run that is partly outside may be wholly so.
        unheard = len(missing[0]) * bool(before) + len(missing[-1]) * bool(after)
        outside = max(before + after, min(unheard, unheard + 2 - failures))
        if 2 * outside < lost or not before + after:
            return None
        ends = ["starts after"] * bool(before) + ["ends before"] * bool(after)
        return f"the recording is cut: it {' and '.join(ends)} the transmission does"

    def _outside_of_loop(self, transfer: Transfer, length: float) -> int:
        """The packets from the last one heard up to the first that fit at neither end."""
        (first, earliest), (last, latest) = self._ends
        if not earliest.transfer == latest.transfer == transfer:
            return 0
        full = samples_in(last)
        room = first.offset // full + int(length - last.offset - full) // full
        return earliest.index - latest.index - 1 - max(room, 0)


def samples_in(burst: Burst, length: int | None = None) -> int:
    """The length of a burst whose header was read, or of one like it with `length` bytes."""
    return modulate_like(burst, bytes(length)).shape[1] if length else burst.samples or 0
