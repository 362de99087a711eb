# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent, by the transmitter's own recording, and which of its packets a burst is."""

from __future__ import annotations

from array import array
from collections.abc import Generator, Iterator
from contextlib import closing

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
        self._period = recording.length or 0
        self._read(recording)
        self.round = Round(self._starts, self._ends, self._period)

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
                    self._period = burst.offset - self._starts[0]  # as `send --repeat` writes
                    return
                if (burst.sequence - self._first_sequence - self.count) % HEADER_SEQUENCES:
                    raise ValueError(
                        f"the packets of {self.name} are not numbered in a row from sample "
                        f"{burst.offset:,} on; --sent takes one transmission, whole"
                    )
                self._store.append(np.frombuffer(burst.payload, np.uint8))
                self._bounds.append(self._store.count)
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
