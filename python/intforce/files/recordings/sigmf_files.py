"""SigMF recordings, collections and archives, as tracks."""

import glob
import hashlib
import os
import posixpath
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from .archives import archive_members
from .containers import Blob, file_blob
from .sigmf_metadata import COLLECTION, DATA, MAX_METADATA_BYTES, META, Fields, read_track
from .tracks import MAX_ANTENNAS, Track


def read_sigmf(path: Path, datatype: str | None, notes: list[str]) -> list[Track]:
    """The tracks of a .sigmf-meta or .sigmf-collection file on disk."""

    def lookup(name: str) -> Blob | None:
        return file_blob(path.parent / name) if os.path.exists(path.parent / name) else None

    def nested() -> list[str]:
        return [
            name for up in ("*", "*/*") for name in glob.glob(f"{up}/*{META}", root_dir=path.parent)
        ]

    folder = _Folder(lookup, nested, datatype, notes)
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

    folder = _Folder(members.get, lambda: recordings, datatype, notes)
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
    nested: Callable[[], list[str]]
    """The names of the metadata in its subfolders."""
    datatype: str | None
    notes: list[str]

    def collection(self, name: str, blob: Blob) -> list[Track]:
        streams = Fields.load(blob).section("collection", self.notes).values.get("core:streams")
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
            found = self._find(posixpath.dirname(name), base, expected)
            if len(found) != 1:
                where = (
                    "may be " + " or ".join(map(repr, found))
                    if found
                    else "is not beside or below it"
                )
                raise ValueError(f"{blob.label} lists {base!r}, which {where}; name its recordings")
            tracks.append(self.recording(*found.popitem()))
        return [replace(track, described_by=(*track.described_by, blob.path)) for track in tracks]

    def _find(self, folder: str, base: str, expected: object) -> dict[str, Blob]:
        """A stream's metadata: where its name puts it, or in a subfolder, but never above."""
        # The library stores the path that it was given, which may be absolute and stale by now.
        base = posixpath.normpath(base.removesuffix(META).replace("\\", "/") + META)
        leaf = posixpath.basename(base)
        for place in (leaf if base.startswith(("/", "..")) else base, leaf):
            if meta := self.lookup(name := posixpath.join(folder, place)):
                return {name: meta}
        names = sorted(name for name in self.nested() if posixpath.basename(name) == leaf)
        found = {name: meta for name in names if (meta := self.lookup(name))}
        return {name: meta for name, meta in found.items() if _hash(meta) == expected} or found

    def recording(self, name: str, blob: Blob) -> Track:
        folder, base = posixpath.split(name[: -len(META)])

        def find_data(dataset: str) -> Blob:
            leaves = [dataset] if dataset else [base + DATA, base + DATA.upper()]
            for leaf in leaves:
                if data := self.lookup(posixpath.join(folder, leaf)):
                    return data
            raise ValueError(f"{blob.label} has no samples: {leaves[0][:200]!r} is not beside it")

        return read_track(blob, find_data, self.datatype, self.notes)


def _hash(meta: Blob) -> str:
    return hashlib.sha512(meta.head(MAX_METADATA_BYTES)).hexdigest()
