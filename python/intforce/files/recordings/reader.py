"""From the paths that a user names to one multi-antenna recording."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from .containers import file_blob
from .datatypes import datatype_of
from .plain_files import NPY_MAGIC, read_headerless, read_npy
from .sigmf_files import read_archive, read_sigmf
from .sigmf_metadata import COLLECTION, DATA, META
from .tracks import MAX_ANTENNAS, Recording, Track

_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".tar", ".tar.gz", ".tar.xz", ".tgz", ".zip")


def open_recording(
    paths: Sequence[str | Path],
    sample_format: str | None = None,
    antennas: int | None = None,
    planar: bool = False,
) -> Recording:
    """Find the antennas in `paths`, in order; no sample is read yet.

    The other arguments describe headerless files: complex64 by default, with two antennas in a
    lone file and one in each of several. What cannot be used is a ValueError or an OSError that
    names the cause; what can be used in part leaves a line in the recording's notes.
    """
    datatype = datatype_of(sample_format or "fc32")
    if antennas is not None and not 1 <= antennas <= MAX_ANTENNAS:
        raise ValueError(f"--antennas {antennas} is outside 1 to {MAX_ANTENNAS}")
    per_file = antennas or (2 if len(paths) == 1 else 1)

    notes: list[str] = []
    tracks: list[Track] = []
    try:
        for path in paths:
            found = _tracks(_complete(Path(path)), notes, sample_format is not None)
            if found is None:
                found = read_headerless(file_blob(Path(path)), datatype, per_file, planar)
            # A shell pattern names a recording twice: by its metadata and by its data.
            tracks += [new for new in found if not any(_same(new, old) for old in tracks)]
        recording = Recording(tracks, notes)
        _check(recording)
    except ValueError as error:
        raise ValueError("; ".join([*dict.fromkeys(notes), str(error)])) from error
    if (sample_format or antennas or planar) and not any(track.headerless for track in tracks):
        notes.append("the recording describes itself; --format, --antennas and --planar are unused")
    return recording


def _complete(path: Path) -> Path:
    """SigMF recordings go by their base name too."""
    if not path.is_file():
        for suffix in (COLLECTION, META, *_ARCHIVES[:3], ".sigmf.zip"):
            if (candidate := Path(f"{path}{suffix}")).is_file():
                return candidate
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    return path


def _tracks(path: Path, notes: list[str], format_given: bool) -> list[Track] | None:
    """The tracks of a file that describes itself; None for a headerless one."""
    blob = file_blob(path)
    if blob.size == 0:
        raise ValueError(f"{path} is empty")
    if path.name.endswith((META, COLLECTION)):
        return read_sigmf(path, notes)
    if path.name.endswith(DATA):
        meta = path.with_name(path.name.removesuffix(DATA) + META)
        if meta.exists():
            return read_sigmf(meta, notes)
        if not format_given:
            raise ValueError(f"{meta} is missing; give --format to read {path} without it")
    if path.name.lower().endswith(_ARCHIVES):
        return read_archive(blob, notes)
    if path.suffix == ".npy" or blob.head(len(NPY_MAGIC)) == NPY_MAGIC:
        return read_npy(blob, notes)
    return None


def _same(a: Track, b: Track) -> bool:
    if a.spans != b.spans or not os.path.samefile(a.blob.path, b.blob.path):
        return False
    in_archive = a.blob.label != str(a.blob.path)
    return a.blob.label == b.blob.label or not in_archive


def _check(recording: Recording) -> None:
    tracks, notes = recording.tracks, recording.notes
    names = ", ".join(dict.fromkeys(track.blob.label for track in tracks))
    if recording.antennas > MAX_ANTENNAS:
        raise ValueError(f"{names}: {recording.antennas} antennas; the limit is {MAX_ANTENNAS}")
    for track in tracks:
        if track.length == 0:
            raise ValueError(f"{track.blob.label} is empty or cut: an antenna has no whole sample")
        if track.stored_bytes % track.stride:
            notes.append(f"{track.blob.label} is cut: it ends in the middle of a sample")
    if recording.antennas < 2:
        raise ValueError(
            f"{names} has only one channel; separating two streams takes at least two antennas, "
            "so name a recording with both, or a different file for each"
        )
    rates = sorted({track.sample_rate for track in tracks if track.sample_rate})
    if len(rates) > 1:
        raise ValueError(f"{names} differ in sample rate ({rates[0]:.10g} and {rates[-1]:.10g})")
    if (longest := max(track.length for track in tracks)) > recording.length:
        notes.append(
            f"the antennas differ in length; reading the first {recording.length:,} samples "
            f"of each, of {longest:,} in the longest"
        )
