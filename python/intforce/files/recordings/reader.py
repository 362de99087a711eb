"""From the paths that a user names to one multi-antenna recording."""

import os
from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

from .containers import Blob, file_blob
from .datatypes import datatype_of
from .formats import foreign_kind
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
_CLOCK_SLACK = 2.0  # seconds between the stamps that a host may give the antennas of one recording
_STAMP_STEP = 1e-3  # seconds, to which a recorder may round its stamps


def open_recording(
    paths: Sequence[str | Path],
    sample_format: str | None = None,
    antennas: int | None = None,
    planar: bool = False,
) -> Recording:
    """Find the antennas in `paths`, in order; no sample is read yet. "-" is standard input.

    The other arguments describe headerless files: complex64 by default, with two antennas in a
    lone file and one in each of several. `sample_format` also overrides SigMF's metadata. What
    cannot be used is a ValueError or an OSError that names the cause; what can be used in part
    leaves a line in the recording's notes.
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
            elif not (path := complete(Path(name))).exists():
                raise ValueError(f"{path} does not exist")
            else:
                blob = file_blob(path)
                found = _tracks(blob, notes, datatype if sample_format else None, per_file, planar)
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
    if any(track.first_index is not None for track in tracks):  # only SigMF has one
        del flags["--format"]
    if any(flags.values()) and not any(track.headerless for track in tracks):
        unused = " and ".join(flag for flag, value in flags.items() if value)
        notes.append(f"the recording describes itself, so it is read without {unused}")
    return recording


def _with_suffix(base: object, *suffixes: str) -> Path | None:
    """The first such file, with its suffix in small letters or in capitals."""
    paths = (Path(f"{base}{case}") for suffix in suffixes for case in (suffix, suffix.upper()))
    return next(filter(os.path.isfile, paths), None)


def complete(path: Path) -> Path:
    """SigMF recordings go by their base name too, as `intforce send -o` takes it."""
    if path.is_file():
        return path
    found = _with_suffix(path, COLLECTION, META, *_SIGMF_ARCHIVES)
    found = found or _with_suffix(str(path).removesuffix(".sigmf"), META)
    return found or path


def _tracks(
    blob: Blob, notes: list[str], datatype: str | None, antennas: int, planar: bool
) -> list[Track]:
    """The tracks of a file that describes itself; none for a headerless one."""
    path, name, start = blob.path, blob.path.name.lower(), blob.head(16)
    if blob.size == 0:
        raise ValueError(f"{path} is empty")
    if name.endswith((META, COLLECTION)):
        return read_sigmf(path, datatype, notes)
    if name.endswith(DATA):
        if meta := _with_suffix(base := str(path)[: -len(DATA)], META):
            return read_sigmf(meta, datatype, notes)
        if not datatype:
            raise ValueError(f"{base}{META} is missing; give --format to read {path} without it")
    if name.endswith(_ARCHIVES):
        return read_archive(blob, datatype, notes)
    if name.endswith(".npy") or start.startswith(NPY_MAGIC):
        return read_npy(blob, notes)
    if WAV_MAGIC.match(start):
        return read_wav(blob, notes)
    if META_SINK_MAGIC.match(start):
        data = file_blob(path.with_suffix("")) if path.suffix == _DETACHED else blob
        return read_meta_sink(blob, data, antennas, notes)
    if not datatype and (kind := foreign_kind(blob)):
        raise ValueError(
            f"{path} is {kind}, which cannot be read as a recording; "
            "save the samples as SigMF, WAV, .npy or bare complex64"
        )
    if name.endswith(".wav") and not datatype:
        raise ValueError(f"{path} has no WAV or RF64 header; give --format to read it without one")
    if os.path.isfile(f"{path}{_DETACHED}") and not (datatype or planar):
        return read_meta_sink(file_blob(Path(f"{path}{_DETACHED}")), blob, antennas, notes)
    return []


def _same(a: Track, b: Track) -> bool:
    same_place = a.spans == b.spans and os.path.samefile(a.blob.path, b.blob.path)
    return same_place and (a.blob.label == b.blob.label or not a.blob.is_member)


def _check(recording: Recording) -> None:
    tracks, notes, names = recording.tracks, recording.notes, recording.label
    if recording.antennas > MAX_ANTENNAS:
        raise ValueError(f"{names}: {recording.antennas} antennas; the limit is {MAX_ANTENNAS}")
    for track in tracks:
        if track.length == 0:
            raise ValueError(f"{track.blob.label} is empty or cut: an antenna has no whole sample")
        if track.stored_bytes % track.stride and not track.blob.is_pipe:
            notes.append(f"{track.blob.label} ends in the middle of a sample of {track.datatype}")
    for a, b in permutations(tracks, 2):
        if lag := _starts_after(a, b):
            raise ValueError(
                f"{b.blob.label} starts {lag} after {a.blob.label}, by their metadata, so they are "
                "not antennas of one recording; name one at a time, or if they are its parts, "
                "join their samples with `cat`"
            )
    if recording.antennas < 2:
        raise ValueError(
            f"{names} has only one channel; separating two streams takes at least two antennas, "
            "so name a recording with both, or a different file for each"
        )
    rates = sorted({track.sample_rate for track in tracks if track.sample_rate})
    if len(rates) > 1:
        raise ValueError(f"{names} differ in sample rate ({rates[0]:.10g} and {rates[-1]:.10g})")
    if pauses := recording.pauses:
        notes.append(
            f"the recorder paused, and left out {sum(length for _, length in pauses):,} samples "
            f"in {len(pauses):,} place(s), the first at sample {pauses[0][0]:,}"
        )
        if any(track.pauses != pauses for track in tracks):
            notes.append(f"{names} declare different pauses, so they may fall out of step")
    if recording.length and (longest := max(t.length for t in tracks)) > recording.length:
        notes.append(
            f"the antennas differ in length; reading the first {recording.length:,} samples "
            f"of each, of {longest:,} in the longest"
        )


def _starts_after(a: Track, b: Track) -> str | None:
    """How much later `b` starts, if that is not before the end of `a`."""
    if a.first_index is not None and (count := (b.first_index or 0) - a.first_index) >= a.length:
        return f"{count:,} samples"
    if a.start_time is None or b.start_time is None:
        return None
    lag, duration = b.start_time - a.start_time, a.length / a.sample_rate if a.sample_rate else 0
    follows = duration > _STAMP_STEP > abs(lag - duration)
    return f"{lag:,.3f} s" if follows or lag > max(duration, _CLOCK_SLACK) else None
