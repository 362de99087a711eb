"""What every layout comes down to: runs of interleaved samples, read a block at a time."""

import hashlib
import io
from bisect import bisect_right
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

from .containers import READ_ERRORS, Blob
from .datatypes import Samples, sample_bytes, to_samples

BLOCK = 1 << 16  # samples per antenna in memory at once
MAX_ANTENNAS = 8
MAX_SEGMENTS = 250_000  # runs of samples between headers, in one file
MAX_RATE = 1e12  # SigMF's limit
_NOTHING = np.empty((0, 0), np.complex64)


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

    def blocks(self, notes: list[str]) -> Generator[Samples, None, None]:
        """Arrays (channels, at most BLOCK). Integers are scaled to ±1."""
        # Each block has a fixed cost, so short spans are gathered. A pipe's samples must not wait.
        most = BLOCK * self.stride
        least = self.stride if self.blob.is_pipe else most
        raw = bytearray()
        with closing(self._pieces(notes)) as pieces:
            for piece in chain(pieces, [None]):
                raw += piece or b""
                while len(raw) >= (self.stride if piece is None else least):
                    whole = min(len(raw) - len(raw) % self.stride, most)
                    yield to_samples(raw[:whole], self.datatype).reshape(-1, self.channels).T
                    del raw[:whole]
        if raw and self.blob.is_pipe:
            notes.append(f"{self.blob.label} ends in the middle of a sample of {self.datatype}")

    def _pieces(self, notes: list[str]) -> Generator[bytes, None, None]:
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

    def summary(self) -> str:
        """What was taken for antennas, which only the user can confirm."""
        return f"read {self.antennas} antennas from {self.label}"

    def blocks(self) -> Generator[Samples, None, None]:
        """Arrays (antennas, at most BLOCK), up to the end of the shortest track."""
        with ExitStack() as stack:
            sources = [stack.enter_context(closing(t.blocks(self.notes))) for t in self.tracks]
            parts = [_NOTHING] * len(sources)
            while True:
                parts = [
                    part if part.size else next(source, _NOTHING)
                    for part, source in zip(parts, sources, strict=True)
                ]
                if not (count := min(part.shape[1] for part in parts)):
                    break
                block = np.empty((self.antennas, count), np.complex64)
                yield np.concatenate([part[:, :count] for part in parts], out=block)
                parts = [part[:, count:] for part in parts]
        if self.is_piped and any(part.size for part in parts):
            self.notes.append("the antennas differ in length; reading stopped with the shortest")
