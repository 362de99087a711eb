"""What every layout comes down to: runs of interleaved samples, read a block at a time."""

import hashlib
import io
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import numpy as np

from .containers import READ_ERRORS, Blob
from .datatypes import Samples, sample_bytes, to_samples

BLOCK = 1 << 16  # samples per antenna in memory at once
MAX_ANTENNAS = 8
MAX_SEGMENTS = 250_000  # runs of samples between headers, in one file
MAX_RATE = 1e12  # SigMF's limit


@dataclass
class Track:
    """`channels` interleaved antennas in the (start, stop) byte ranges `spans` of a blob."""

    blob: Blob
    datatype: str
    channels: int
    spans: list[tuple[int, int]]
    headerless: bool = False
    antennas_assumed: bool = False
    """`channels` comes from --antennas or its default, and not from the file."""
    sample_rate: float | None = None
    sha512: str | None = None
    described_by: tuple[Path, ...] = ()
    first_index: int | None = None
    """Of the first sample, in the recorder's own count."""
    start_time: float | None = None
    """Of the first sample, in seconds since 1970."""
    pauses: list[tuple[int, int]] = field(default_factory=list)
    """(a sample's index, samples just before it that were not recorded), in order."""

    @property
    def stride(self) -> int:
        """Bytes from one sample of an antenna to its next."""
        return self.channels * sample_bytes(self.datatype)

    @property
    def stored_bytes(self) -> int:
        """Bytes of samples, a cut last one included."""
        return sum(stop - start for start, stop in self.spans)

    @property
    def length(self) -> int:
        """Whole samples per antenna."""
        return self.stored_bytes // self.stride

    def pieces(self, notes: list[str]) -> Iterator[bytes]:
        """The bytes of the spans. A stream that breaks off ends early, with a note."""
        digest = hashlib.sha512() if self.sha512 and self.spans == [(0, self.blob.size)] else None
        position = 0
        try:
            with self.blob.open() as stream:
                for start, stop in self.spans:
                    if start > position:
                        stream.seek(start - position, io.SEEK_CUR)
                    position = start
                    while position < stop:
                        # read1 hands over what a cut compressed stream has; read would drop it.
                        piece = stream.read1(min(stop - position, BLOCK * self.stride))
                        if not piece and self.blob.is_pipe:
                            return
                        if not piece:
                            raise EOFError("the data ends early")
                        position += len(piece)
                        if digest:
                            digest.update(piece)
                            if position == stop and digest.hexdigest() != self.sha512:
                                notes.append(
                                    f"{self.blob.label} does not match its core:sha512: it was "
                                    "cut or changed after its metadata was written"
                                )
                        yield piece
        except READ_ERRORS as error:
            if self.blob.is_pipe:
                raise
            notes.append(
                f"{self.blob.label} is cut or damaged at byte {position:,} "
                f"of {self.blob.size:,}: {error}"
            )


@dataclass
class Recording:
    """Tracks that start at the same instant. `notes` collects what the user should know."""

    tracks: list[Track]
    notes: list[str] = field(default_factory=list)

    @property
    def antennas(self) -> int:
        """The number of antennas, over all tracks."""
        return sum(track.channels for track in self.tracks)

    @property
    def is_piped(self) -> bool:
        """Whether the samples can be read only once, and may still be on their way."""
        return any(track.blob.is_pipe for track in self.tracks)

    @property
    def length(self) -> int | None:
        """Samples that every antenna has, where that is known beforehand."""
        return None if self.is_piped else min(track.length for track in self.tracks)

    @property
    def sample_rate(self) -> float | None:
        """Samples per second, where the metadata gives it."""
        return next((track.sample_rate for track in self.tracks if track.sample_rate), None)

    @property
    def paths(self) -> list[Path]:
        """Every file on disk that is a part of the recording."""
        return [path for track in self.tracks for path in (track.blob.path, *track.described_by)]

    @property
    def pauses(self) -> list[tuple[int, int]]:
        """Where the recorder says that it left samples out, as in `Track.pauses`."""
        return next((track.pauses for track in self.tracks if track.pauses), [])

    def elapsed(self, sample: float) -> float:
        """The time of a recorded sample, in samples, with the pauses before it."""
        return sample + self._paused[bisect_right(self.pauses, sample, key=lambda pause: pause[0])]

    @cached_property
    def _paused(self) -> list[int]:
        return [0, *accumulate(length for _, length in self.pauses)]

    @property
    def label(self) -> str:
        """The names of the files that hold the samples."""
        return ", ".join(dict.fromkeys(track.blob.label for track in self.tracks))

    def blocks(self) -> Iterator[Samples]:
        """Arrays (antennas, at most BLOCK), up to the end of the shortest track."""
        sources = [(track, track.pieces(self.notes), bytearray()) for track in self.tracks]
        while count := min(BLOCK, *(_gather(*source) for source in sources)):
            block, first = np.empty((self.antennas, count), np.complex64), 0
            for track, _, raw in sources:
                samples = to_samples(raw[: count * track.stride], track.datatype)
                block[first : first + track.channels] = samples.reshape(count, -1).T
                first += track.channels
                del raw[: count * track.stride]
            yield block
        for track, _, raw in sources if self.is_piped else ():  # a file's faults are known before
            if len(raw) >= track.stride:
                self.notes.append("the antennas differ in length; reading ended with the shortest")
            elif raw and track.blob.is_pipe:
                self.notes.append(f"{track.blob.label} ends in the middle of a sample")


def _gather(track: Track, pieces: Iterator[bytes], raw: bytearray) -> int:
    """Fills `raw` for a block, and counts its samples. A pipe's must not wait for more."""
    least = track.stride * (1 if track.blob.is_pipe else BLOCK)
    while len(raw) < least and (piece := next(pieces, b"")):
        raw += piece
    return len(raw) // track.stride
