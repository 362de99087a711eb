# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a recording before an example gives it to a File Source, which would read anything."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from .recordings.containers import file_blob
from .recordings.formats import has_header
from .recordings.sigmf_metadata import COLLECTION, DATA, META, read_metadata

_CONTAINERS = (COLLECTION, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
CHECKED_SAMPLES = 1 << 20
WANTED = "two interleaved channels of complex64"


def samples_file(recording: str) -> str:
    """The file that holds the samples: a SigMF recording goes by either file or its base name.

    A missing file is left for the File Source to report, so that GRC can still generate the code.
    """
    base = recording.removesuffix(META).removesuffix(DATA)
    path, meta = Path(recording), Path(base + META)
    if base == recording and path.exists() and not path.is_dir():
        if recording.lower().endswith(_CONTAINERS) or (
            path.is_file() and has_header(file_blob(path))
        ):
            raise ValueError(f"{recording} is not a plain file of {WANTED}")
        return recording
    if not meta.is_file():
        return recording if base == recording else base + DATA
    notes: list[str] = []
    stated = read_metadata(file_blob(meta), notes)
    if (stated.datatype, stated.channels) != ("cf32_le", 2):
        raise ValueError(
            f"{meta} describes {stated.channels} channel(s) of {stated.datatype}, not {WANTED}"
        )
    if stated.headers or stated.trailing_bytes:
        raise ValueError(f"{meta} describes headers or trailing bytes, not just {WANTED}")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return str(meta.parent / stated.dataset) if stated.dataset else base + DATA


def playable_file(recording: str) -> str:
    """As `samples_file`, but refuses one that does not begin with samples within full scale."""
    path = samples_file(recording)
    if Path(path).is_file():
        rails = abs(np.fromfile(path, "<f4", 4 * CHECKED_SAMPLES))
        if len(rails) < 4:
            raise ValueError(f"{path} holds no samples")
        if not np.isfinite(rails).all() or rails.max() > 1:
            raise ValueError(
                f"{path} is not {WANTED} within a radio's full scale of 1; "
                "`intforce send` turns a file into such a recording"
            )
    return path
