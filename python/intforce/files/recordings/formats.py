"""Telling the sample format of a headerless file from the statistics of its bytes."""

from __future__ import annotations

import io

import numpy as np

from .containers import Blob
from .datatypes import format_name
from .meta_sink_files import META_SINK_MAGIC
from .plain_files import NPY_MAGIC
from .tracks import Recording, Track
from .wav_files import WAV_MAGIC

_WINDOW, _WINDOWS = 1 << 12, 64
_FLOATS = {"cf32_le": "<f4", "cf64_le": "<f8", "cf32_be": ">f4", "cf64_be": ">f8"}
_TEXT = bytes(range(32, 127)) + b"\t\n\r"
_SIGNATURES = {
    b"RIFF": "a RIFF file other than WAV",
    b"fLaC": "a FLAC file",
    b"\xfd7zXZ": "an xz file",
    b"\x28\xb5\x2f\xfd": "a zstd file",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PK\x03\x04": "a zip or .npz file",
    b"\x1f\x8b\x08": "a gzip file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff\xe0": "a picture",
    b"%PDF": "a PDF document",
}
_GUESSABLE = (*_FLOATS, "ci16_le", "ci16_be", "ci8", "cu8")


def has_header(blob: Blob) -> bool:
    """Whether it begins as a WAV, File Meta Sink or .npy file does."""
    start = blob.head(16)
    return start.startswith(NPY_MAGIC) or any(m.match(start) for m in (WAV_MAGIC, META_SINK_MAGIC))


def refuse_other_files(recording: Recording) -> None:
    """Refuse a pipe that has begun with a header, which would be taken for samples."""
    for blob in (track.blob for track in recording.tracks if track.blob.is_pipe):
        if has_header(blob):
            raise ValueError(
                f"{blob.label} starts with a header, and a pipe may carry only samples; "
                "name the file itself"
            )


def format_hint(track: Track) -> str | None:
    """A sentence for the user, if a headerless track does not look like its datatype."""
    label, start = track.blob.label, track.blob.head(8)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return f"{label} looks like {kind}, not like samples"
    raw = _excerpt(track.blob)
    if len(raw) >= 16 and len(raw.translate(None, _TEXT)) < 0.05 * len(raw):
        return f"{label} looks like text, not like samples"
    if track.datatype not in _GUESSABLE or len(raw) < 1024:
        return None
    if dtype := _FLOATS.get(track.datatype):
        # Integers read as floats give NaNs of every kind, and arithmetic gives only these.
        for hole in np.array([np.nan, -np.nan, np.inf, -np.inf]):
            raw = raw.replace(pattern := np.array(hole, dtype).tobytes(), bytes(len(pattern)))
        if not raw.strip(b"\0\x80"):
            return None  # silence, with negative zeros
        values = np.frombuffer(raw, dtype)
        with np.errstate(all="ignore"):
            if not values[1::2].any() and _plausible_floats(values[::2]):
                return f"{label} holds real samples: every Q is zero; record both I and Q"
    guess = guess_datatype(raw)
    if guess == track.datatype or (guess is None and track.datatype not in _FLOATS):
        return None
    read_as = format_name(track.datatype)
    if guess is None:
        return f"{label} does not look like samples, as {read_as} or in another format"
    name = format_name(guess)
    return f"{label} is read as {read_as} but looks like {name}; try --format {name}"


def guess_datatype(raw: bytes) -> str | None:
    """The SigMF datatype that `raw`, a multiple of 16 bytes, looks like; None if unsure."""
    for datatype, dtype in _FLOATS.items():
        if _plausible_floats(np.frombuffer(raw, dtype)):
            return datatype
    # The low byte of a 16-bit sample runs through its range faster than the high byte.
    even, odd = np.frombuffer(raw, np.int8).reshape(-1, 2).std(axis=0)
    if even > 1.4 * odd:
        return "ci16_le"
    if odd > 1.4 * even:
        return "ci16_be"
    # Uniformly random bytes have a standard deviation of 74.
    signed, unsigned = max(even, odd), np.frombuffer(raw, np.uint8).std()
    if min(signed, unsigned) < 55:
        return "ci8" if signed < unsigned else "cu8"
    return None


def _plausible_floats(values: np.ndarray) -> bool:
    """Other bytes read as floats have exponents all over the range; samples have few."""
    with np.errstate(all="ignore"):
        # Doubles with short mantissas read as floats whose every I, or every Q, is zero.
        if not (values[::2].any() and values[1::2].any()):
            return False
        magnitudes = np.abs(values[values != 0])
        return bool(np.mean((magnitudes > 1e-18) & (magnitudes < 1e12)) > 0.9)


def _excerpt(blob: Blob) -> bytes:
    """Windows from all over the file, without the silence, which looks alike in every format."""
    start = blob.head(blob.size) if blob.is_pipe else b""
    size = len(start) if blob.is_pipe else blob.size
    raw = bytearray()
    with io.BytesIO(start) if blob.is_pipe else blob.open() as stream:
        for offset in range(0, size, max(_WINDOW, size // _WINDOWS // 16 * 16)):
            stream.seek(offset)
            raw += stream.read(_WINDOW)
    rows = np.frombuffer(raw, np.uint8, len(raw) // 16 * 16).reshape(-1, 16)
    return rows[rows.any(axis=1)].tobytes()
