# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent, by the transmitter's own recording, and which of its packets a burst is."""

from array import array
from collections.abc import Iterator

import numpy as np

from ..dsp.burst import Burst, BurstDecoder
from ..dsp.burst.pace import Round
from ..dsp.burst.waveform import HEADER_SEQUENCES
from ..files.recordings.tracks import Recording
from .table import Table


class Transmission:
    """One round of packets, which a player may loop. Their bytes are kept in a temporary file."""

    def __init__(self, recording: Recording) -> None:
        self.name = recording.tracks[0].blob.label
        self._store = Table(np.dtype(np.uint8), None)
        self._starts, self._ends, self._bounds = array("q"), array("q"), array("q", [0])
        self._first_sequence = 0
        period = self._read(recording)
        self.round = Round(self._starts, self._ends, period)

    @property
    def count(self) -> int:
        return len(self._starts)

    def packet(self, index: int) -> bytes:
        start, stop = self._bounds[index : index + 2]
        return self._store.read(start, stop - start).tobytes()

    def indices(self, burst: Burst) -> Iterator[int]:
        """The packets that a burst may be. A failed one has only 16 bits of its number for sure."""
        first = ((burst.sequence or 0) - self._first_sequence) % HEADER_SEQUENCES
        for index in range(first, self.count, HEADER_SEQUENCES):
            packet, samples = self.packet(index), self._ends[index] - self._starts[index]
            alike = (len(packet), samples) == (burst.length, burst.samples)
            if alike and burst.payload in (None, packet):
                yield index

    def _read(self, recording: Recording) -> int:
        """Keeps the packets of the first round, and returns its length in samples."""
        for burst in _bursts(recording):
            if burst.payload is None or burst.sequence is None:
                raise self._flaw(f"has a damaged burst at sample {burst.offset:,}")
            if not self.count:
                self._first_sequence = burst.sequence
            elif burst.sequence == self._first_sequence and burst.payload == self.packet(0):
                return burst.offset - self._starts[0]  # as `send --repeat` writes
            if (burst.sequence - self._first_sequence - self.count) % HEADER_SEQUENCES:
                raise self._flaw(f"is not numbered in a row from sample {burst.offset:,} on")
            self._store.append(np.frombuffer(burst.payload, np.uint8))
            self._bounds.append(self._store.count)
            self._starts.append(burst.offset)
            self._ends.append(burst.offset + (burst.samples or 0))
        if not self.count:
            raise self._flaw("has no burst")
        return recording.length or 0

    def _flaw(self, what: str) -> ValueError:
        way_out = "--sent takes one whole transmission, as `intforce send` writes it"
        return ValueError(f"{self.name} {what}; {way_out}")


def _bursts(recording: Recording) -> Iterator[Burst]:
    decoder = BurstDecoder(recording.antennas, "zf")
    for block in recording.blocks():
        yield from decoder.feed(block)
    yield from decoder.flush()
