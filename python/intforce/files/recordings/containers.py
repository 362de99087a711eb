"""Files on disk and members of archives, as byte streams that are read in place.

Nothing is extracted, so a member's name never becomes a path, and memory does not depend on its
size. The sigmf library's archive reader is not used: it loads compressed archives whole, and of
several recordings it pairs the last one's metadata with the first one's samples.
"""

from __future__ import annotations

import bz2
import gzip
import lzma
import posixpath
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

MAX_MEMBERS = 10_000

# What a cut or damaged archive raises. zipfile uses RuntimeError for passwords and unknown codecs.
READ_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
)

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}


@dataclass(frozen=True)
class Blob:
    """`size` bytes, stored in the file `path`. `open()` gives a stream at the first of them."""

    label: str
    path: Path
    size: int
    open: Callable[[], AbstractContextManager[Any]]

    def head(self, count: int) -> bytes:
        """The first `count` bytes, or all of them if there are fewer."""
        try:
            with self.open() as stream:
                return stream.read(min(count, self.size))
        except READ_ERRORS as error:
            raise ValueError(f"{self.label} cannot be read: {error}") from error


def file_blob(path: Path) -> Blob:
    """The regular file at `path`."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise ValueError(f"{path} is a folder; name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a pipe or a device; save its bytes to a file first")
    return Blob(str(path), path, status.st_size, partial(path.open, "rb"))


def archive_members(archive: Blob, notes: list[str]) -> dict[str, Blob]:
    """The regular files in a tar (plain, gzip, xz, bzip2) or zip archive, by name."""
    start = archive.head(8)
    if start.startswith(b"PK\x03\x04"):
        listing = _zip_members(archive)
    else:
        openers = (opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic))
        listing = _tar_members(archive, next(openers, open))

    members: dict[str, Blob] = {}
    try:
        for count, (name, size, opener) in enumerate(listing):
            if count == MAX_MEMBERS:
                raise ValueError(f"{archive.label} holds more than {MAX_MEMBERS} files")
            # macOS's tar and zip put a "._NAME" of resource data beside each file.
            if not posixpath.basename(name).startswith("._"):
                label = f"{name!r} in {archive.label}"
                members[posixpath.normpath(name)] = Blob(label, archive.path, size, opener)
    except (*READ_ERRORS, UnicodeError) as error:
        if not members:
            raise ValueError(
                f"{archive.label} is cut, damaged or not an archive: {error}"
            ) from error
        notes.append(f"{archive.label} is cut or damaged: {error}")
    return members


_Listing = Iterator[tuple[str, int, Callable[[], AbstractContextManager[Any]]]]


def _tar_members(archive: Blob, opener: Callable[..., Any]) -> _Listing:
    @contextmanager
    def open_at(offset: int) -> Iterator[Any]:
        with opener(archive.path, "rb") as stream:
            stream.seek(offset)
            yield stream

    with open_at(0) as stream, tarfile.open(fileobj=stream, mode="r:") as tar:
        for member in tar:
            if member.issparse():
                raise ValueError(f"{archive.label} was packed with --sparse; unpack it first")
            if member.size < 0:
                raise tarfile.ReadError("a member has a negative size")
            if member.isfile():
                yield member.name, member.size, partial(open_at, member.offset_data)


def _zip_members(archive: Blob) -> _Listing:
    @contextmanager
    def open_member(member: zipfile.ZipInfo) -> Iterator[Any]:
        with zipfile.ZipFile(archive.path) as zipped, zipped.open(member) as stream:
            yield stream

    with zipfile.ZipFile(archive.path) as zipped:
        for member in zipped.infolist():
            if not member.filename.endswith("/"):
                yield member.filename, member.file_size, partial(open_member, member)
