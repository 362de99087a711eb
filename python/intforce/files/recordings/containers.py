"""Files on disk, members of archives and pipes, as byte streams that are read in place."""

import lzma
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

# What a cut or damaged archive raises. zipfile uses RuntimeError for passwords and unknown codecs.
READ_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
)

Opener = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class Blob:
    """`size` bytes, stored in the file `path`. `open()` gives a stream at the first of them."""

    label: str
    path: Path
    size: int
    open: Opener
    pipe_start: bytearray | None = None
    """Only for a pipe, which has no size and opens once: the first bytes that it has given."""

    @property
    def is_pipe(self) -> bool:
        return self.pipe_start is not None

    @property
    def is_member(self) -> bool:
        """Whether it lies in an archive."""
        return self.label != str(self.path)

    def head(self, count: int) -> bytes:
        """The first `count` bytes, or all of them if there are fewer."""
        if self.pipe_start is not None:
            return bytes(self.pipe_start[:count])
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
