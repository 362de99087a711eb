"""The members of tar and zip archives, read in place. A member's name never becomes a path."""

import bz2
import gzip
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from .containers import READ_ERRORS, Blob, Opener

MAX_INDEX_BYTES = 4 << 20  # names and attributes, which tarfile and zipfile keep in memory

_COMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}

_Listing = Iterator[tuple[str, int, Opener]]


class _UnreadableError(Exception):
    """Not a ValueError, since tarfile takes those for damage."""


def archive_members(archive: Blob, notes: list[str]) -> dict[str, Blob]:
    """The regular files in a tar (plain, gzip, xz, bzip2) or zip archive, by name."""
    listing = _zip_members if archive.head(4) == b"PK\x03\x04" else _tar_members
    members: dict[str, Blob] = {}
    try:
        for name, size, opener in listing(archive):
            # macOS's tar and zip put a "._NAME" of resource data beside each file.
            if not posixpath.basename(name).startswith("._"):
                label = f"{name[-200:]!r} in {archive.label}"
                members[posixpath.normpath(name)] = Blob(label, archive.path, size, opener)
    except _UnreadableError as error:
        raise ValueError(f"{archive.label} {error}; unpack it first") from None
    except (*READ_ERRORS, ValueError, OverflowError) as error:
        if not members:
            raise ValueError(
                f"{archive.label} is cut, damaged or not an archive: {error}"
            ) from error
        notes.append(f"{archive.label} is cut or damaged: {error}")
    return members


class _Limited:
    """A seekable stream that gives only MAX_INDEX_BYTES."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.left = MAX_INDEX_BYTES
        self._read, self.seek, self.tell = stream.read, stream.seek, stream.tell
        self.seekable = stream.seekable

    def read(self, count: int = -1) -> bytes:
        data = self._read(count if 0 <= count <= self.left else self.left + 1)
        self.left -= len(data)
        if self.left < 0:
            raise _UnreadableError(f"has an index over the limit of {MAX_INDEX_BYTES >> 20} MiB")
        return data


def _tar_members(archive: Blob) -> _Listing:
    with _open_tar(archive, 0) as stream:
        index: Any = _Limited(stream)
        with tarfile.open(fileobj=index, mode="r:") as tar:
            for member in tar:
                tar.pax_headers = {}  # tarfile would copy the global ones into every member
                if member.issparse():
                    raise _UnreadableError("was packed with --sparse")
                if member.size < 0:
                    raise tarfile.ReadError("a member has a negative size")
                if member.isfile():
                    yield member.name, member.size, partial(_open_tar, archive, member.offset_data)
        # tarfile takes a damaged header for the end, and a compressor's checksum comes last.
        if stream.read(MAX_INDEX_BYTES).strip(b"\0"):
            raise tarfile.ReadError("data follows the last member that can be read")


@contextmanager
def _open_tar(archive: Blob, offset: int) -> Iterator[IO[bytes]]:
    # TarFile.extractfile would drop the last read of a member that is cut.
    with _COMPRESSORS.get(archive.head(3), open)(archive.path, "rb") as stream:
        stream.seek(offset)
        yield stream


def _zip_members(archive: Blob) -> _Listing:
    with archive.open() as stream:
        index: Any = _Limited(stream)
        with zipfile.ZipFile(index) as zipped:
            for member in zipped.infolist():
                # zipfile unpacks the others without a bound, and 40 bytes of bzip2 can hold 45 MB.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise _UnreadableError("is a zip that is neither stored nor deflated")
                if not member.filename.endswith("/"):
                    yield member.filename, member.file_size, partial(_open_zip, archive, member)


@contextmanager
def _open_zip(archive: Blob, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(archive.path) as zipped, zipped.open(member) as unpacked:
        yield unpacked
