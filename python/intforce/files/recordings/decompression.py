"""Compressed streams in bounded memory, however well they are compressed.

zipfile unpacks all that a read of a bzip2 or LZMA member holds, which can be a million times its
size, and lzma.open takes whatever dictionary a stream asks for.
"""

from __future__ import annotations

import bz2
import copy
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

MAX_DICTIONARY_BYTES = 64 << 20  # that of `xz -9`
_PIECE = 1 << 16
_lzma = partial(lzma.LZMADecompressor, memlimit=MAX_DICTIONARY_BYTES + (2 << 20))


@contextmanager
def open_unpacked(path: Path, offset: int = 0) -> Iterator[Any]:
    """What a plain, gzip, xz or bzip2 file holds, from `offset` on."""
    with path.open("rb") as packed:
        start = packed.peek(8)
        stream: Any = packed
        if start.startswith(b"\x1f\x8b"):
            stream = gzip.open(packed)  # noqa: SIM115 (closed below)
        elif start.startswith(b"BZh"):
            stream = bz2.open(packed)  # noqa: SIM115
        elif start.startswith(b"\xfd7zXZ"):
            stream = io.BufferedReader(_Unpacking(packed, _lzma))
        with stream:
            stream.seek(offset)
            yield stream


@contextmanager
def open_zip_member(path: Path, member: zipfile.ZipInfo) -> Iterator[Any]:
    """What a member of a zip archive holds."""
    with zipfile.ZipFile(path) as archive:
        if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            with archive.open(member) as stream:
                yield stream
            return
        stored = copy.copy(member)
        stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
        del stored.CRC  # it is that of the unpacked bytes
        with archive.open(stored) as packed:
            if member.compress_type == zipfile.ZIP_BZIP2:
                unpacking = _Unpacking(packed, bz2.BZ2Decompressor, member)
            else:
                # Zip puts four bytes before LZMA's five of properties, and no length after them.
                unpacking = _Unpacking(packed, _lzma, member, packed.read(9)[4:] + b"\xff" * 8)
            yield io.BufferedReader(unpacking)


class _Unpacking(io.RawIOBase):
    """Unpacks no more than is asked for. It seeks forwards only, and checks a member's CRC."""

    def __init__(
        self,
        packed: IO[bytes],
        new_decoder: Callable[[], Any],
        member: zipfile.ZipInfo | None = None,
        start: bytes = b"",
    ) -> None:
        self._packed, self._new_decoder, self._member = packed, new_decoder, member
        self._decoder, self._unread = new_decoder(), start
        self._position = self._crc = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (self._position if whence == io.SEEK_CUR else 0)
        while self._position < target and self.read(min(target - self._position, _PIECE)):
            pass
        return self._position

    def readinto(self, buffer: Any) -> int:
        member = self._member
        wanted = min(len(buffer), member.file_size - self._position) if member else len(buffer)
        data = self._unpack(wanted) if wanted else b""
        self._position += len(data)
        if member:
            self._crc = zlib.crc32(data, self._crc)
            if (not data or self._position == member.file_size) and self._crc != member.CRC:
                raise zipfile.BadZipFile("its CRC is wrong")
        buffer[: len(data)] = data
        return len(data)

    def _unpack(self, count: int) -> bytes:
        while True:
            if self._decoder.eof:  # another stream may follow, after zeros
                self._unread = self._decoder.unused_data.lstrip(b"\0")
                while not self._unread and (piece := self._packed.read(_PIECE)):
                    self._unread = piece.lstrip(b"\0")
                if not self._unread:
                    return b""
                self._decoder = self._new_decoder()
            piece, self._unread = self._unread, b""
            if self._decoder.needs_input and not (piece := piece or self._packed.read(_PIECE)):
                raise EOFError("the compressed data ends early")
            try:
                if data := self._decoder.decompress(piece, count):
                    return data
            except MemoryError:
                raise lzma.LZMAError("there is not the memory to unpack it") from None
            except lzma.LZMAError as error:
                if "limit" not in str(error):
                    raise
                raise lzma.LZMAError(
                    f"its dictionary is over the limit of {MAX_DICTIONARY_BYTES >> 20} MiB"
                ) from None
