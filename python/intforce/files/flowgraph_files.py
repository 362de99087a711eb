# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a recording before an example gives it to a File Source, which would read anything."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

META, DATA = ".sigmf-meta", ".sigmf-data"
CHECKED_SAMPLES = 1 << 20
WANTED = "two interleaved channels of complex64"


def samples_file(recording: str) -> str:
    """The file that holds the samples: a SigMF recording goes by either file or its base name.

    A missing file is left for the File Source to report, so that GRC can still generate the code.
    """
    base = recording.removesuffix(META).removesuffix(DATA)
    meta = Path(base + META)
    if base == recording and Path(recording).exists():
        if recording.lower().endswith((".sigmf", ".sigmf-collection", ".npy", ".wav")):
            raise ValueError(f"{recording} is not a plain file of {WANTED}")
        return recording
    if not meta.is_file():
        return recording if base == recording else base + DATA
    try:
        stated = json.loads(meta.read_bytes())["global"]
        datatype, channels = stated["core:datatype"], stated.get("core:num_channels", 1)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{meta} is not SigMF metadata: {error!r}") from None
    if (datatype, channels) != ("cf32_le", 2):
        raise ValueError(f"{meta} describes {channels!r} channel(s) of {datatype!r}, not {WANTED}")
    return base + DATA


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
