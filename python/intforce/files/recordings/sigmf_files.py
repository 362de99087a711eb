"""SigMF recordings, collections and archives, as tracks."""

from __future__ import annotations

import glob
import hashlib
import os
import posixpath
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from .archives import archive_members
from .containers import Blob, file_blob
from .sigmf_metadata import (
    COLLECTION,
    DATA,
    MAX_METADATA_BYTES,
    META,
    load_json,
    read_track,
    required_extensions,
    section,
)
from .tracks import MAX_ANTENNAS, Track


def read_sigmf(path: Path, datatype: str | None, notes: list[str]) -> list[Track]:
    """The tracks of a .sigmf-meta or .sigmf-collection file on disk."""

    def lookup(name: str) -> Blob | None:
        return file_blob(path.parent / name) if os.path.exists(path.parent / name) else None

    def search(leaf: str) -> list[str]:
        patterns = (f"{folders}/{glob.escape(leaf)}" for folders in ("*", "*/*"))
        return [name for pattern in patterns for name in glob.glob(pattern, root_dir=path.parent)]

    folder = _Folder(lookup, search, datatype, notes)
    if path.name.lower().endswith(COLLECTION):
        return folder.collection(path.name, file_blob(path))
    return [folder.recording(path.name, file_blob(path))]


def read_archive(archive: Blob, datatype: str | None, notes: list[str]) -> list[Track]:
    """The tracks of a SigMF archive: its collection, or else all its recordings."""
    members = archive_members(archive, notes)
    collections = [name for name in members if name.lower().endswith(COLLECTION)]
    recordings = sorted(name for name in members if name.lower().endswith(META))
    if len(collections) > 1:
        raise ValueError(f"{archive.label} holds several collections; unpack it and name one")

    def search(leaf: str) -> list[str]:
        return [name for name in recordings if posixpath.basename(name) == leaf]

    folder = _Folder(members.get, search, datatype, notes)
    if collections:
        return folder.collection(collections[0], members[collections[0]])
    if not recordings:
        raise ValueError(f"{archive.label} holds no {META} file, so it is not a SigMF archive")
    tracks = [folder.recording(name, members[name]) for name in recordings[: MAX_ANTENNAS + 1]]
    if len(tracks) > 1:
        if len(tracks) > MAX_ANTENNAS or any(track.channels > 1 for track in tracks):
            raise ValueError(
                f"{archive.label} holds {len(recordings)} recordings and no collection; "
                "unpack it and name the ones to read"
            )
        notes.append(f"{archive.label} has no collection; its recordings are taken as antennas")
    return tracks


@dataclass(frozen=True)
class _Folder:
    """A folder on disk, or an archive."""

    lookup: Callable[[str], Blob | None]
    """From a name relative to it."""
    search: Callable[[str], list[str]]
    """From a file's own name to the names of such files in subfolders."""
    datatype: str | None
    notes: list[str]

    def collection(self, name: str, blob: Blob) -> list[Track]:
        fields = section(blob, load_json(blob), "collection")
        self.notes.extend(required_extensions(blob, fields))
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
            meta_name, meta = self._stream(posixpath.dirname(name), base, expected, blob.label)
            tracks.append(self.recording(meta_name, meta))
            if not _has_hash(meta, expected):
                self.notes.append(f"{meta.label} has changed since {blob.label} was written")
        return [replace(track, described_by=(*track.described_by, blob.path)) for track in tracks]

    def _stream(self, folder: str, base: str, expected: object, label: str) -> tuple[str, Blob]:
        """A stream's metadata: where its name puts it, or in a subfolder, but never above."""
        # The library stores the path that it was given, which may be absolute and stale by now.
        base = posixpath.normpath(base.removesuffix(META).replace("\\", "/"))
        leaf = posixpath.basename(base)
        for place in (leaf if base.startswith(("/", "..")) else base, leaf, f"{leaf}/{leaf}"):
            for suffix in (META, META.upper()):
                if meta := self.lookup(name := posixpath.join(folder, place.lstrip("/") + suffix)):
                    return name, meta
        found = [(n, meta) for n in sorted(self.search(leaf + META)) if (meta := self.lookup(n))]
        if not found:
            raise ValueError(
                f"{label} lists {leaf!r}, but {leaf + META!r} is not beside or below it"
            )
        fitting = [(n, meta) for n, meta in found if len(found) == 1 or _has_hash(meta, expected)]
        if len(fitting) != 1:
            raise ValueError(
                f"{label} lists {leaf!r}, which may be {found[0][0]!r} or {found[1][0]!r}; "
                "name the recordings to read, once they are unpacked"
            )
        return fitting[0]

    def recording(self, name: str, blob: Blob) -> Track:
        folder, base = posixpath.split(name[: -len(META)])

        def find_data(dataset: str) -> Blob:
            leaves = [dataset] if dataset else [base + DATA, base + DATA.upper()]
            for leaf in leaves:
                if data := self.lookup(posixpath.join(folder, leaf)):
                    return data
            raise ValueError(f"{blob.label} has no samples: {leaves[0][:200]!r} is not beside it")

        return read_track(blob, find_data, self.datatype, self.notes)


def _has_hash(meta: Blob, expected: object) -> bool:
    if not expected:
        return True
    return str(expected).lower() == hashlib.sha512(meta.head(MAX_METADATA_BYTES)).hexdigest()
