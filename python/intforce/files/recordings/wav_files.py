"""WAV and RF64 files, as tracks: I and Q of each antenna in two neighbouring channels.

libsndfile reads the header. The samples are then read like any others, because it believes the
stated length, which recorders leave at zero when they crash and let wrap at 4 GiB.
"""

from __future__ import annotations

import io
import re
import struct
from pathlib import Path
from typing import Any

from .containers import Blob
from .tracks import Track

WAV_MAGIC = re.compile(rb"(RIFF|RIFX|RF64|BW64)....WAVE", re.DOTALL)
_LONG_FORMS = b"RF64", b"BW64"
_MOST_CHUNKS = 100

_DATATYPES = {
    "PCM_U8": "cu8",
    "PCM_16": "ci16",
    "PCM_24": "ci24",
    "PCM_32": "ci32",
    "FLOAT": "cf32",
    "DOUBLE": "cf64",
}


class _Mended(io.FileIO):
    """The file, as libsndfile can read it.

    In RF64 it does not step over the byte that pads a chunk of odd size, so it is shown an even
    size. BW64 is the same format under another name.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._changes: dict[int, int] = {}
        if self.read(12).startswith(_LONG_FORMS):
            self._changes |= enumerate(b"RF64")
            for _ in range(_MOST_CHUNKS):
                start = self.tell()
                if len(header := self.read(8)) < 8 or header.startswith(b"data"):
                    break
                (size,) = struct.unpack("<4xI", header)
                self.seek(size, io.SEEK_CUR)
                # Some writers leave the padding out, and the next chunk's name follows at once.
                if size % 2 and size < 2**32 - 1 and self.read(1) == b"\0":
                    size += 1
                    self._changes |= enumerate(struct.pack("<I", size), start + 4)
                self.seek(start + 8 + size)
        self.seek(0)

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer)
        for place, value in self._changes.items():
            if start <= place < start + count:
                memoryview(buffer)[place - start] = value
        return count


def read_wav(blob: Blob, notes: list[str]) -> list[Track]:
    """The one track of a WAV file on disk."""
    import soundfile

    start = blob.head(28)
    with _Mended(blob.path) as stream:
        try:
            with soundfile.SoundFile(stream) as wav:  # it leaves the stream at the first sample
                first = stream.tell()
                subtype, channels, frames = wav.subtype, wav.channels, wav.frames
                rate = float(wav.samplerate)
        except RuntimeError as error:
            cause = str(error).partition(">: ")[2]
            raise ValueError(f"{blob.label} has a cut or damaged WAV header: {cause}") from None
    if subtype not in _DATATYPES:
        raise ValueError(f"{blob.label} holds {subtype} audio; I and Q must be PCM or float")
    if channels % 2:
        raise ValueError(
            f"{blob.label} has an odd number of channels ({channels}), as demodulated audio does; "
            "each antenna takes two, I and Q"
        )

    order = ">" if start.startswith(b"RIFX") else "<"
    datatype = _DATATYPES[subtype] + ("_be" if order == ">" else "_le")
    track = Track(blob, datatype, channels // 2, [], sample_rate=rate)
    stop = first + frames * track.stride
    if blob.size - stop >= track.stride and not _only_chunks_follow(blob, stop, order):
        stop += (blob.size - stop) // track.stride * track.stride
        notes.append(
            f"{blob.label} was not closed or is too long for its header, which gives {frames:,} "
            f"samples; reading all {(stop - first) // track.stride:,}"
        )
    layout = "<20xQ" if start.startswith(_LONG_FORMS) else f"{order}4xI20x"
    (stated,) = struct.unpack(layout, start)
    # The length should leave out the first eight bytes, but not every recorder's does.
    if blob.size < stated and stated not in (2**32 - 1, 2**64 - 1):
        notes.append(f"{blob.label} is cut: it has {blob.size:,} bytes of {stated + 8:,}")
    track.spans = [(first, stop)]
    return [track]


def _only_chunks_follow(blob: Blob, position: int, order: str) -> bool:
    """Whether the file from `position` on is RIFF chunks, such as tags, and not more samples."""
    with blob.open() as stream:
        for _ in range(_MOST_CHUNKS):
            stream.seek(position)
            if len(header := stream.read(8)) < 8:
                return blob.size <= position <= blob.size + 1  # the last may lack its padding
            name, size = struct.unpack(f"{order}4sI", header)
            if not re.fullmatch(rb"[\w ]{4}", name):
                return False
            position += 8 + size + size % 2
    return False
