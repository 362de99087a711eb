# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples' files. A File Source would read anything, and a File Sink replace anything."""

import atexit
import functools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .outputs import Outputs, folder_of
from .recordings.reader import complete, open_recording
from .recordings.sigmf_metadata import DATA, META

SAMPLE_BYTES = 16  # of both antennas
SAMPLES_AT_ONCE = 1 << 16
WANTED = "two interleaved channels of complex64"


def samples_file(recording: str) -> str:
    """The file that holds the samples: a SigMF recording goes by either file or its base name.

    A missing file is left for the File Source to report, so that GRC can still generate the code.
    """
    if not complete(Path(recording)).is_file():
        return recording
    is_bare = recording.endswith(DATA) and not Path(recording).with_suffix(META).exists()
    opened = open_recording([recording], "fc32" if is_bare else None)
    track = opened.tracks[0]
    if (track.datatype, track.channels) != ("cf32_le", 2):
        raise ValueError(
            f"{recording} has {track.channels} channel(s) of {track.datatype}, not {WANTED}"
        )
    if len(opened.tracks) > 1 or track.blob.is_member or track.stored_bytes != track.blob.size:
        raise ValueError(
            f"{recording} is not a plain file of {WANTED}, without headers or trailing bytes"
        )
    for note in opened.notes:
        warnings.warn(note, stacklevel=2)
    return str(track.blob.path)


def playable_file(recording: str) -> str:
    """As `samples_file`, but refuses one that has any sample beyond a radio's full scale."""
    name = samples_file(recording)
    path = Path(name)
    if path.is_file():
        status = path.stat()
        _check_scale(name, status.st_size, (status.st_ino, status.st_ctime_ns))
    elif path.exists():
        raise ValueError(f"{name} is not a file, so its samples cannot be checked or looped")
    return name


@functools.lru_cache(1)
def _check_scale(name: str, size: int, version: object) -> None:
    """Cached for each `version` of the file, since GRC asks again after every edit."""
    with open(name, "rb") as file:
        for start in range(0, size // SAMPLE_BYTES, SAMPLES_AT_ONCE):
            values = np.fromfile(file, "<f4", 4 * SAMPLES_AT_ONCE)
            within = abs(values) <= 1  # which NaN is not
            if not within.all():
                first = int(within.argmin())
                raise ValueError(
                    f"{name} is not {WANTED} within a radio's full scale of 1: sample "
                    f"{start + first // 4:,} has {values[first]:g}; "
                    "`intforce send` turns a file into such a recording"
                )


def claim(
    output: Path, way_out: str, overwrite: bool = False, inputs: Sequence[Path] = ()
) -> Outputs:
    """Holds `output` until the program ends, or ends the program at once with the reason.

    Bare samples and payloads do not show who wrote them, so no file counts as an earlier result.
    """

    def replaceable(path: Path) -> bool:
        if not overwrite:
            raise ValueError(f"{path} exists already; {way_out}")
        return True

    try:
        outputs = Outputs([output], replaceable, inputs)
    except ValueError as error:
        raise SystemExit(str(error)) from None
    atexit.register(outputs.close)
    return outputs


def files_of(recording: str) -> list[Path]:
    """Each file that may belong to a recording."""
    base = recording.removesuffix(META).removesuffix(DATA)
    return [Path(samples_file(recording)), Path(base + META)]


def partial_file(record: str) -> str:
    """Where a capture grows. A pipe or a device takes the samples itself."""
    return f"{record}.partial" if folder_of(Path(record)) else record


class Capture:
    """Gives a File Sink's `partial_file(record)` the name `record` once it is whole.

    The air cannot be recorded again, so what a killed run leaves is visible and is never replaced.
    """

    def __init__(self, record: str) -> None:
        self._whole, self._partial = Path(record), Path(partial_file(record))
        way_out = "move it away, or record to another name"
        self._outputs = claim(self._whole, way_out)
        self._growing = self._partial != self._whole
        if self._growing:
            claim(self._partial, way_out).close()

    def finish(self, sink: Any) -> None:
        """Call this after the flowgraph has stopped."""
        if not self._growing:
            return
        self._growing = False
        sink.close()
        with self._outputs, self._partial.open("r+b") as samples:
            try:
                if self._partial.stat().st_size != sink.nitems_read(0) * SAMPLE_BYTES:
                    raise ValueError("not all samples could be written")
                self._outputs.publish({self._whole: samples})
            except (ValueError, OSError) as error:
                warnings.warn(f"the capture stays in {self._partial}: {error}", stacklevel=2)
