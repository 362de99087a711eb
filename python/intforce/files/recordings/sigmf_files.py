"""SigMF recordings, collections and archives, as tracks."""

from __future__ import annotations

import glob
import hashlib
import os
import posixpath
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .archives import archive_members
from .containers import Blob, file_blob
from .sigmf_metadata import (
    COLLECTION,
    DATA,
    MAX_METADATA_BYTES,
    META,
    load_json,
    read_metadata,
    required_extensions,
    section,
)
from .tracks import MAX_ANTENNAS, Track

Lookup = Callable[[str], "Blob | None"]  # a name relative to the folder or archive -> its bytes
Search = Callable[[str], list[str]]  # a file's own name -> the names of such files in subfolders


def read_sigmf(path: Path, notes: list[str]) -> list[Track]:
    """The tracks of a .sigmf-meta or .sigmf-collection file on disk."""

    def lookup(name: str) -> Blob | None:
        return file_blob(path.parent / name) if os.path.exists(path.parent / name) else None

    def search(leaf: str) -> list[str]:
        patterns = (f"{folders}/{glob.escape(leaf)}" for folders in ("*", "*/*"))
        return [name for pattern in patterns for name in glob.glob(pattern, root_dir=path.parent)]

    if path.name.endswith(COLLECTION):
        return _collection(path.name, file_blob(path), lookup, search, notes)
    return _recording(path.name, file_blob(path), lookup, notes)


def read_archive(archive: Blob, notes: list[str]) -> list[Track]:
    """The tracks of a SigMF archive: its collection, or else all its recordings."""
    members = archive_members(archive, notes)
    collections = [name for name in members if name.endswith(COLLECTION)]
    recordings = sorted(name for name in members if name.endswith(META))
    if len(collections) > 1:
        raise ValueError(f"{archive.label} holds several collections; unpack it and name one")

    def search(leaf: str) -> list[str]:
        return [name for name in recordings if posixpath.basename(name) == leaf]

    if collections:
        return _collection(collections[0], members[collections[0]], members.get, search, notes)
    if not recordings:
        raise ValueError(f"{archive.label} holds no {META} file, so it is not a SigMF archive")
    tracks = [
        track
        for name in recordings[: MAX_ANTENNAS + 1]
        for track in _recording(name, members[name], members.get, notes)
    ]
    if len(tracks) > 1:
        if len(tracks) > MAX_ANTENNAS or any(track.channels > 1 for track in tracks):
            raise ValueError(
                f"{archive.label} holds {len(recordings)} recordings and no collection; "
                "unpack it and name the ones to read"
            )
        notes.append(f"{archive.label} has no collection; its recordings are taken as antennas")
    return tracks


def _collection(
    name: str, blob: Blob, lookup: Lookup, search: Search, notes: list[str]
) -> list[Track]:
    fields = section(blob, load_json(blob), "collection")
    notes += required_extensions(blob, fields)
    streams = fields.get("core:streams")
    if not isinstance(streams, list) or not 1 <= len(streams) <= MAX_ANTENNAS:
        raise ValueError(f"{blob.label}: core:streams must list 1 to {MAX_ANTENNAS} recordings")
    tracks = []
    for stream in streams:
        # The specification has both forms; the library's SigMFCollection reads only objects.
        match stream:
            case {"name": str(base)}:
                expected = stream.get("hash")
            case [str(base), expected]:
                pass
            case _:
                raise ValueError(f"{blob.label}: an entry of core:streams has no name")
        base = posixpath.normpath(base.removesuffix(META).replace("\\", "/"))
        meta_name, meta = _beside(name, base, lookup) or _elsewhere(
            posixpath.basename(base), expected, lookup, search, blob.label
        )
        tracks += _recording(meta_name, meta, lookup, notes)
        if not _has_hash(meta, expected):
            notes.append(f"{meta.label} has changed since {blob.label} was written")
    return [replace(track, described_by=(*track.described_by, blob.path)) for track in tracks]


def _has_hash(meta: Blob, expected: object) -> bool:
    if not expected:
        return True
    return str(expected).lower() == hashlib.sha512(meta.head(MAX_METADATA_BYTES)).hexdigest()


def _beside(collection: str, base: str, lookup: Lookup) -> tuple[str, Blob] | None:
    """A stream's metadata where its name puts it, and never above the collection."""
    # The library stores the path that it was given, which may be absolute and stale by now.
    leaf = posixpath.basename(base)
    candidates = [leaf, f"{leaf}/{leaf}"]
    if not base.startswith(("/", "..")):
        candidates.insert(0, base)
    for candidate in candidates:
        name = posixpath.join(posixpath.dirname(collection), candidate.lstrip("/") + META)
        if meta := lookup(name):
            return name, meta
    return None


def _elsewhere(
    leaf: str, expected: object, lookup: Lookup, search: Search, label: str
) -> tuple[str, Blob]:
    """The only metadata of that name in another folder, or the only one with the right hash."""
    found = [(name, meta) for name in sorted(search(leaf + META)) if (meta := lookup(name))]
    if not found:
        raise ValueError(f"{label} lists {leaf!r}, but {leaf + META!r} is not beside or below it")
    if len(found) > 1:
        fitting = [(name, meta) for name, meta in found if _has_hash(meta, expected)]
        if len(fitting) != 1:
            raise ValueError(
                f"{label} lists {leaf!r}, which may be {found[0][0]!r} or {found[1][0]!r}; "
                "name the recordings to read, once they are unpacked"
            )
        return fitting[0]
    return found[0]


def _recording(name: str, blob: Blob, lookup: Lookup, notes: list[str]) -> list[Track]:
    metadata = read_metadata(blob, notes)
    leaf = metadata.dataset or posixpath.basename(name).removesuffix(META) + DATA
    data = lookup(posixpath.join(posixpath.dirname(name), leaf))
    if data is None:
        raise ValueError(f"{blob.label} has no samples: {leaf[:200]!r} is not beside it")

    track = Track(
        data,
        metadata.datatype,
        metadata.channels,
        spans=[],
        sample_rate=metadata.sample_rate,
        sha512=metadata.sha512,
        described_by=(blob.path,),
    )
    track.spans = _sample_spans(metadata.headers, track.stride, data.size - metadata.trailing_bytes)
    if metadata.annotated > track.length > 0:
        notes.append(
            f"{data.label} is cut: it holds {track.length:,} samples, "
            f"and its metadata describes {metadata.annotated:,}"
        )
    return [track]


def _sample_spans(headers: list[tuple[int, int]], stride: int, end: int) -> list[tuple[int, int]]:
    """Byte ranges of samples, around the headers that a non-conforming dataset has."""
    spans, start, skipped = [], 0, 0
    for sample, size in headers:
        header = skipped + sample * stride
        spans.append((start, min(header, end)))
        start = header + size
        skipped += size
    return [(start, stop) for start, stop in [*spans, (start, end)] if start < stop]
