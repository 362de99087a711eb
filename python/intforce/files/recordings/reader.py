"""From the paths that a user names to one multi-antenna recording."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from .containers import Blob, file_blob
from .datatypes import datatype_of
from .meta_sink_files import META_SINK_MAGIC, read_meta_sink
from .pipes import Pipes, is_pipe
from .plain_files import NPY_MAGIC, read_headerless, read_npy
from .sigmf_files import read_archive, read_sigmf
from .sigmf_metadata import COLLECTION, DATA, META
from .tracks import MAX_ANTENNAS, Recording, Track
from .wav_files import WAV_MAGIC, read_wav

_SIGMF_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
_ARCHIVES = (*_SIGMF_ARCHIVES, ".tar", ".tar.gz", ".tar.xz", ".tar.bz2", ".tgz", ".zip")
_DETACHED = ".hdr"


def open_recording(
    paths: Sequence[str | Path],
    sample_format: str | None = None,
    antennas: int | None = None,
    planar: bool = False,
) -> Recording:
    """Find the antennas in `paths`, in order; no sample is read yet. "-" is standard input.

    The other arguments describe headerless files: complex64 by default, with two antennas in a
    lone file and one in each of several. What cannot be used is a ValueError or an OSError that
    names the cause; what can be used in part leaves a line in the recording's notes.
    """
    datatype = datatype_of(sample_format or "fc32")
    if antennas is not None and not 1 <= antennas <= MAX_ANTENNAS:
        raise ValueError(f"--antennas {antennas} is outside 1 to {MAX_ANTENNAS}")
    # A shell pattern names detached headers too.
    names = [str(path) for path in paths]
    names = [n for n in names if not (n.endswith(_DETACHED) and n[: -len(_DETACHED)] in names)]
    per_file = antennas or (2 if len(names) == 1 else 1)

    notes: list[str] = []
    tracks: list[Track] = []
    pipes = Pipes()
    try:
        for name in names:
            if is_pipe(name):
                found = read_headerless(pipes.blob(name), datatype, per_file, planar)
            else:
                blob = file_blob(_complete(Path(name)))
                found = _tracks(blob, notes, bool(sample_format), per_file, planar)
                found = found or read_headerless(blob, datatype, per_file, planar)
            # A shell pattern names a recording twice: by its metadata and by its data.
            tracks += [new for new in found if not any(_same(new, old) for old in tracks)]
            if len(tracks) > MAX_ANTENNAS:
                raise ValueError(f"{name} is past the limit of {MAX_ANTENNAS} antennas")
        recording = Recording(tracks, notes)
        _check(recording)
    except ValueError as error:
        raise ValueError("; ".join([*dict.fromkeys(notes), str(error)])) from error
    flags = {"--format": sample_format, "--antennas": antennas, "--planar": planar}
    if any(track.antennas_assumed for track in tracks):
        del flags["--antennas"]
    if any(flags.values()) and not any(track.headerless for track in tracks):
        unused = " and ".join(flag for flag, value in flags.items() if value)
        notes.append(f"the recording describes itself, so it is read without {unused}")
    return recording


def _complete(path: Path) -> Path:
    """SigMF recordings go by their base name too."""
    if not path.is_file():
        for suffix in (COLLECTION, META, *_SIGMF_ARCHIVES):
            if (candidate := Path(f"{path}{suffix}")).is_file():
                return candidate
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    return path


def _tracks(
    blob: Blob, notes: list[str], format_given: bool, antennas: int, planar: bool
) -> list[Track]:
    """The tracks of a file that describes itself; none for a headerless one."""
    path, start = blob.path, blob.head(16)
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
    if path.suffix == ".npy" or start.startswith(NPY_MAGIC):
        return read_npy(blob, notes)
    if WAV_MAGIC.match(start):
        return read_wav(blob, notes)
    if path.suffix.lower() == ".wav" and not format_given:
        raise ValueError(f"{path} has no WAV or RF64 header; give --format to read it without one")
    if META_SINK_MAGIC.match(start):
        data = file_blob(path.with_suffix("")) if path.suffix == _DETACHED else blob
        return read_meta_sink(blob, data, antennas, notes)
    if os.path.isfile(f"{path}{_DETACHED}") and not (format_given or planar):
        try:
            return read_meta_sink(file_blob(Path(f"{path}{_DETACHED}")), blob, antennas, notes)
        except ValueError as error:
            notes.append(f"{error}, so {path} is read as headerless")
    return []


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
        if track.stored_bytes % track.stride and not track.blob.is_pipe:
            notes.append(f"{track.blob.label} is cut: it ends in the middle of a sample")
    if recording.antennas < 2:
        raise ValueError(
            f"{names} has only one channel; separating two streams takes at least two antennas, "
            "so name a recording with both, or a different file for each"
        )
    rates = sorted({track.sample_rate for track in tracks if track.sample_rate})
    if len(rates) > 1:
        raise ValueError(f"{names} differ in sample rate ({rates[0]:.10g} and {rates[-1]:.10g})")
    if recording.length and (longest := max(t.length for t in tracks)) > recording.length:
        notes.append(
            f"the antennas differ in length; reading the first {recording.length:,} samples "
            f"of each, of {longest:,} in the longest"
        )
