# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent, by the transmitter's own recording, and which of its packets a burst is."""

from __future__ import annotations

import os
import tempfile
from array import array
from collections.abc import Generator, Iterator
from contextlib import closing

from ..dsp.burst import Burst, BurstDecoder
from ..files.recordings.tracks import Recording
from .measurements import SEQUENCES

_CLOCK_ERROR = 3e-4  # a little more than the receiver follows
_JITTER = 64  # samples


class Transmission:
    """One round of packets, which a player may loop. Their bytes are kept in a temporary file.

    A packet's *serial* number counts on through the rounds: it is round × `count` + index.
    """

    def __init__(self, recording: Recording) -> None:
        self.name = recording.tracks[0].blob.label
        self._store = tempfile.TemporaryFile()  # noqa: SIM115
        self._starts, self._ends, self._bounds = array("q"), array("q"), array("q", [0])
        self._first_sequence = 0
        self.period = recording.length or 0
        """Samples from one round to the next."""
        try:
            self._read(recording)
        except BaseException:
            self.close()
            raise

    @property
    def count(self) -> int:
        return len(self._starts)

    def close(self) -> None:
        self._store.close()

    def packet(self, serial: int) -> bytes:
        start, stop = self._bounds[serial % self.count : serial % self.count + 2]
        return os.pread(self._store.fileno(), stop - start, start)

    def start(self, serial: int) -> int:
        """The sample at which a player without pauses sends this packet."""
        return serial // self.count * self.period + self._starts[serial % self.count]

    def end(self, serial: int) -> int:
        return serial // self.count * self.period + self._ends[serial % self.count]

    def indices(self, burst: Burst) -> Iterator[int]:
        """The packets that a burst may be. A failed one has only 16 bits of its number for sure."""
        first = ((burst.sequence or 0) - self._first_sequence) % SEQUENCES
        for index in range(first, self.count, SEQUENCES):
            packet, samples = self.packet(index), self._ends[index] - self._starts[index]
            alike = (len(packet), samples) == (burst.length, burst.samples)
            if alike and burst.payload in (None, packet):
                yield index

    def _read(self, recording: Recording) -> None:
        with closing(_bursts(recording)) as bursts:
            for burst in bursts:
                if burst.payload is None or burst.sequence is None:
                    raise ValueError(
                        f"{self.name} has a damaged burst at sample {burst.offset:,}; "
                        "--sent takes the recording that `intforce send` wrote"
                    )
                if not self.count:
                    self._first_sequence = burst.sequence
                elif burst.sequence == self._first_sequence and burst.payload == self.packet(0):
                    self.period = burst.offset - self._starts[0]  # as `send --repeat` writes
                    return
                if (burst.sequence - self._first_sequence - self.count) % SEQUENCES:
                    raise ValueError(
                        f"the packets of {self.name} are not numbered in a row from sample "
                        f"{burst.offset:,} on; --sent takes one transmission, whole"
                    )
                self._store.write(burst.payload)
                self._store.flush()
                self._bounds.append(self._store.tell())
                self._starts.append(burst.offset)
                self._ends.append(burst.offset + (burst.samples or 0))
        if not self.count:
            raise ValueError(
                f"{self.name} has no burst; --sent takes the recording that `intforce send` wrote"
            )


def _bursts(recording: Recording) -> Generator[Burst, None, None]:
    decoder = BurstDecoder(recording.antennas, "zf")
    with closing(recording.blocks()) as blocks:
        for block in blocks:
            yield from decoder.feed(block)
    yield from decoder.flush()


class Playback:
    """Follows a transmission through one recording, and so knows how many packets were on the air.

    Numbers alone cannot show that whole rounds were lost. Time can, if the player did not pause.
    """

    def __init__(self, sent: Transmission) -> None:
        self._sent = sent
        self._last: tuple[int, int] | None = None  # the latest serial number, and its offset

    def place(self, burst: Burst) -> tuple[bytes, int] | None:
        """The packet that was sent, and how many went unheard before it. None for a stranger."""
        sent, indices = self._sent, list(self._sent.indices(burst))
        if not indices:
            return None
        if self._last is None:
            serial = indices[0]
            began = sent.start(serial) - burst.offset  # the recording, by the player's clock
            unheard = sum(sent.start(earlier) >= began for earlier in range(serial))
        else:
            serial = min(self._serial(index, burst.offset, *self._last) for index in indices)[1]
            unheard = serial - self._last[0] - 1
        self._last = serial, burst.offset
        return sent.packet(serial), unheard

    def unheard_at_end(self, length: int) -> int:
        """The rest of the last round, as far as it fits in a recording of `length` samples."""
        if self._last is None:
            return 0
        sent, (serial, offset) = self._sent, self._last
        rest = range(serial + 1, serial - serial % sent.count + sent.count)
        return sum(offset + sent.end(later) - sent.start(serial) <= length for later in rest)

    def _serial(self, index: int, offset: int, last: int, last_offset: int) -> tuple[bool, int]:
        """(whether it is out of time, the serial number) if the burst is packet `index`."""
        sent, elapsed = self._sent, offset - last_offset
        soonest = last + 1 + (index - last - 1) % sent.count
        spare = elapsed - (sent.start(soonest) - sent.start(last))
        rounds = max(round(spare / sent.period), 0)
        if abs(spare - rounds * sent.period) < _JITTER + _CLOCK_ERROR * elapsed:
            return False, soonest + rounds * sent.count
        return True, soonest
