"""WAV and RF64 files, as tracks: I and Q of each antenna in two neighbouring channels.

libsndfile reads the header. The samples are then read like any others, because it believes the
stated length, which recorders leave at zero when they crash and let wrap at 4 GiB.
"""

from __future__ import annotations

import os
import re
import struct

from .containers import Blob
from .tracks import Track

WAV_MAGIC = re.compile(rb"(RIFF|RIFX|RF64)....WAVE", re.DOTALL)

_DATATYPES = {
    "PCM_U8": "cu8",
    "PCM_16": "ci16",
    "PCM_24": "ci24",
    "PCM_32": "ci32",
    "FLOAT": "cf32",
    "DOUBLE": "cf64",
}


def read_wav(blob: Blob, notes: list[str]) -> list[Track]:
    """The one track of a WAV file on disk."""
    import soundfile

    start = blob.head(28)
    with blob.path.open("rb", buffering=0) as stream:
        try:
            # libsndfile closes its copy of the descriptor, and leaves both at the first sample.
            with soundfile.SoundFile(os.dup(stream.fileno())) as wav:
                first = stream.tell()
                subtype, channels, frames = wav.subtype, wav.channels, wav.frames
                rate = float(wav.samplerate)
        except RuntimeError as error:
            cause = str(error).partition(": ")[2]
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
    layout = "<20xQ" if start.startswith(b"RF64") else f"{order}4xI20x"
    (stated,) = struct.unpack(layout, start)
    # The length should leave out the first eight bytes, but not every recorder's does.
    if blob.size < stated and stated not in (2**32 - 1, 2**64 - 1):
        notes.append(f"{blob.label} is cut: it has {blob.size:,} bytes of {stated + 8:,}")
    track.spans = [(first, stop)]
    return [track]


def _only_chunks_follow(blob: Blob, position: int, order: str) -> bool:
    """Whether the file from `position` on is RIFF chunks, such as tags, and not more samples."""
    with blob.open() as stream:
        for _ in range(100):
            stream.seek(position)
            if len(header := stream.read(8)) < 8:
                return blob.size <= position <= blob.size + 1  # the last may lack its padding
            name, size = struct.unpack(f"{order}4sI", header)
            if not re.fullmatch(rb"[\w ]{4}", name):
                return False
            position += 8 + size + size % 2
    return False
