"""Files that do not hold bare samples, and would be misread as such."""

import re

from .containers import Blob
from .meta_sink_files import META_SINK_MAGIC
from .plain_files import NPY_MAGIC
from .wav_files import WAV_MAGIC

_SUFFIXES = {".csv": "text", ".mat": "a MATLAB file"}  # UTF-16 and MAT-4 can begin as samples do
_SIGNATURES = {
    "text": rb"(\xef\xbb\xbf)?[\t\r -~]*\n[\t\r\n -~]*\Z",
    "a MATLAB file": rb"MATLAB",
    "a big-endian WAV file": rb"RIFX....WAVE",
    "a W64 file": rb"riff\x2e\x91",
    "an AIFF file": rb"FORM....AIF",
    "a FLAC file": rb"fLaC",
    "an HDF5 file": rb"\x89HDF",
    "compressed": rb"\x1f\x8b\x08|\xfd7zXZ|\x28\xb5\x2f\xfd|BZh.1AY|PK\x03\x04",
    "a picture or a document": rb"\x89PNG|\xff\xd8\xff\xe0|%PDF",
}


def foreign_kind(blob: Blob) -> str | None:
    """What a file is, if it is of a kind that is not read here."""
    start = blob.head(4096)
    kinds = (kind for kind, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL))
    return next(kinds, _SUFFIXES.get(blob.path.suffix.lower()))


def check_pipe(pipe: Blob) -> None:
    """Refuse a pipe that has begun with anything but samples."""
    start = pipe.head(16)
    if start.startswith(NPY_MAGIC) or WAV_MAGIC.match(start) or META_SINK_MAGIC.match(start):
        raise ValueError(
            f"{pipe.label} starts with a header, and a pipe may carry only samples; "
            "name the file itself"
        )
    if kind := foreign_kind(pipe):
        raise ValueError(f"{pipe.label} is {kind}, and a pipe may carry only samples")
