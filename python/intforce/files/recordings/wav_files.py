"""WAV, RF64 and BW64 files, as tracks: I and Q of each antenna in two neighbouring channels.

Audio libraries believe the stated length, which recorders leave at zero when they crash and let
wrap at 4 GiB. So the samples are found here, and are then read like any others.
"""

import re
import struct
from collections.abc import Iterator

from .containers import Blob
from .tracks import Track

WAV_MAGIC = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
_MOST_CHUNKS = 100
_EXTENSIBLE, _UNSTATED = 0xFFFE, 2**32 - 1
# By the format's tag, which is 1 for PCM and 3 for floats, and the bits in a value.
_DATATYPES = {(1, 8): "cu8", (3, 32): "cf32_le", (3, 64): "cf64_le"}
_DATATYPES |= {(1, bits): f"ci{bits}_le" for bits in (16, 24, 32)}


def read_wav(blob: Blob, notes: list[str]) -> list[Track]:
    """The one track of a WAV file on disk."""
    chunks = {name: (at, size, start) for name, at, size, start in [*_chunks(blob, 12)][::-1]}
    try:
        (first, size, _), form = chunks[b"data"], chunks[b"fmt "][2]
        tag, channels, rate, stride, bits = struct.unpack_from("<HHI4xHH", form)
        (tag,) = struct.unpack_from("<24xH", form) if tag == _EXTENSIBLE else (tag,)
        if b"ds64" in chunks:
            (size,) = struct.unpack_from("<8xQ", chunks[b"ds64"][2])
    except (KeyError, struct.error):
        raise ValueError(f"{blob.label} has a cut or damaged WAV header") from None
    if (tag, bits) not in _DATATYPES or not 0 < channels * bits == 8 * stride:
        raise ValueError(f"{blob.label} holds compressed audio; I and Q must be PCM or float")
    if channels % 2:
        raise ValueError(
            f"{blob.label} has an odd number of channels ({channels}), as demodulated audio does; "
            "each antenna takes two, I and Q"
        )
    stop = first + size
    end = max((at + length for _, at, length, _ in _chunks(blob, stop)), default=stop)
    if stop > blob.size and size != _UNSTATED:
        notes.append(f"{blob.label} is cut: it has {blob.size:,} bytes of {stop:,}")
    elif size != _UNSTATED and end not in (blob.size, blob.size - 1):  # tags may follow, padded
        stop = blob.size
        notes.append(
            f"{blob.label} was not closed or is too long for its header, which gives "
            f"{size // stride:,} samples; reading all {(stop - first) // stride:,}"
        )
    spans = [(first, blob.size if size == _UNSTATED else min(stop, blob.size))]
    return [Track(blob, _DATATYPES[tag, bits], channels // 2, spans, sample_rate=rate or None)]


def _chunks(blob: Blob, position: int) -> Iterator[tuple[bytes, int, int, bytes]]:
    """From `position` on: each chunk's name, and the place, size and start of its content."""
    with blob.open() as stream:
        for _ in range(_MOST_CHUNKS):
            stream.seek(min(position, blob.size))
            # A zero pads a chunk of odd size, though some writers leave it out.
            if not (found := re.match(rb"\0?([\w ]{4})(....)", raw := stream.read(64), re.DOTALL)):
                return
            start, size = position + found.end(), int.from_bytes(found[2], "little")
            yield found[1], start, size, raw[found.end() :]
            position = start + size
