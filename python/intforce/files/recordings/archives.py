"""The members of tar and zip archives.

Nothing is extracted, so a member's name never becomes a path, and memory does not depend on its
size.
"""

from __future__ import annotations

import posixpath
import tarfile
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from .containers import READ_ERRORS, Blob, Opener
from .decompression import open_unpacked, open_zip_member

MAX_MEMBERS = 10_000
MAX_INDEX_BYTES = 16 << 20  # names and attributes, which tarfile and zipfile keep in memory

_Listing = Iterator[tuple[str, int, Opener]]


class _OverLimitError(Exception):
    """Not a ValueError, since tarfile takes those for damage."""


def archive_members(archive: Blob, notes: list[str]) -> dict[str, Blob]:
    """The regular files in a tar (plain, gzip, xz, bzip2) or zip archive, by name."""
    listing = _zip_members if archive.head(4) == b"PK\x03\x04" else _tar_members
    members: dict[str, Blob] = {}
    try:
        for count, (name, size, opener) in enumerate(listing(archive)):
            if count == MAX_MEMBERS:
                raise _OverLimitError(f"holds more than {MAX_MEMBERS:,} files")
            # macOS's tar and zip put a "._NAME" of resource data beside each file.
            if not posixpath.basename(name).startswith("._"):
                label = f"{name[-200:]!r} in {archive.label}"
                members[posixpath.normpath(name)] = Blob(label, archive.path, size, opener)
    except _OverLimitError as error:
        raise ValueError(f"{archive.label} {error}; unpack it first") from None
    except (*READ_ERRORS, ValueError, OverflowError) as error:
        if not members:
            raise ValueError(
                f"{archive.label} is cut, damaged or not an archive: {error}"
            ) from error
        notes.append(f"{archive.label} is cut or damaged: {error}")
    return members


class _Rationed:
    """A stream that may be sought at will, but gives only MAX_INDEX_BYTES in all."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._left = stream, MAX_INDEX_BYTES
        self.seek, self.tell = stream.seek, stream.tell

    def read(self, count: int = -1) -> bytes:
        data = self._stream.read(count if 0 <= count <= self._left else self._left + 1)
        self._left -= len(data)
        if self._left < 0:
            raise _OverLimitError(f"has an index over the limit of {MAX_INDEX_BYTES >> 20} MiB")
        return data


def _tar_members(archive: Blob) -> _Listing:
    with open_unpacked(archive.path) as stream:
        index: Any = _Rationed(stream)
        with tarfile.open(fileobj=index, mode="r:") as tar:
            for member in tar:
                if member.issparse():
                    raise _OverLimitError("was packed with --sparse")
                if len(tar.pax_headers) > 100:  # tarfile copies them into every member
                    raise _OverLimitError("has more than 100 global attributes")
                if member.size < 0:
                    raise tarfile.ReadError("a member has a negative size")
                if member.isfile():
                    opener = partial(open_unpacked, archive.path, member.offset_data)
                    yield member.name, member.size, opener
        # tarfile takes a damaged header for the end, and a compressor's checksum comes last.
        if stream.read(MAX_INDEX_BYTES).strip(b"\0"):
            raise tarfile.ReadError("data follows the last member that can be read")


def _zip_members(archive: Blob) -> _Listing:
    with archive.open() as stream:
        index: Any = _Rationed(stream)
        with zipfile.ZipFile(index) as zipped:
            for member in zipped.infolist():
                if not member.filename.endswith("/"):
                    opener = partial(open_zip_member, archive.path, member)
                    yield member.filename, member.file_size, opener
