"""Writing files without harming others."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace an input."""
    for i, output in enumerate(outputs):
        if output.is_dir():
            raise ValueError(f"{output} is a folder; name a file to write")
        for other in inputs:
            if _same_file(output, other):
                raise ValueError(f"writing {output} would overwrite the input {other}")
        if any(_same_file(output, other) for other in outputs[:i]) and not output.is_char_device():
            raise ValueError(f"{output} is named for two outputs")
        if (folder := folder_of(output)) is None:
            continue
        if not folder.is_dir():
            raise ValueError(f"cannot write {output}: the folder {folder} does not exist")
        if not os.access(folder, os.W_OK):
            raise ValueError(f"cannot write {output}: the folder {folder} is read-only")
        # Renaming a file over it would succeed, and the superuser may write anything.
        if output.exists() and not (os.access(output, os.W_OK) and output.stat().st_mode & 0o222):
            raise ValueError(f"cannot write {output}: it is read-only")


def folder_of(output: Path) -> Path | None:
    """The folder that will hold `output`; None for a pipe or a device such as /dev/null."""
    # /dev/stdout may lead to a regular file, which whoever opened it expects to stay the same one.
    descriptor = os.path.abspath(output).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    if descriptor or (output.exists() and not output.is_file()):
        return None
    return Path(os.path.realpath(output)).parent


def free_bytes(folder: Path) -> float:
    """The room left in `folder`; infinite where the file system does not say."""
    usage = shutil.disk_usage(folder)
    return usage.free if usage.total else float("inf")


@contextmanager
def naming(output: Path) -> Iterator[None]:
    """Puts `output` in errors that name no file, as that of a full disk does."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(output)
        raise


def open_in_place(output: Path) -> IO[bytes]:
    """A stream to `output` itself. What a shell's `>>` has kept in /dev/stdout stays there."""
    return output.open("wb" if folder_of(output) else "ab")


class Draft:
    """A file in `folder` that can become an output without being copied.

    Where the system allows, it has no name until then, so even a killed process leaves nothing.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / f".intforce-{secrets.token_hex(8)}"
        self._nameless = hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd")
        if self._nameless:
            try:
                descriptor = os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
            except OSError as error:
                if error.errno not in (errno.EOPNOTSUPP, errno.EISDIR):
                    raise
                self._nameless = False
        if not self._nameless:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        self.stream: IO[bytes] = os.fdopen(descriptor, "r+b")

    def become(self, output: Path) -> None:
        """Take the place of `output`, a file in the same folder, with its permissions."""
        descriptor = self.stream.fileno()
        self.stream.flush()
        os.fsync(descriptor)
        if output.exists():
            with suppress(PermissionError):  # FAT has none
                os.fchmod(descriptor, output.stat().st_mode & 0o777)
        if self._nameless:
            # Only with a descriptor does Python call linkat, which follows the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", self._path, src_dir_fd=descriptor)
        self._path.replace(os.path.realpath(output))

    def close(self) -> None:
        """Free the file, unless it has become an output."""
        with suppress(OSError):  # what could not be written is no longer wanted
            self.stream.close()
        self._path.unlink(missing_ok=True)


@contextmanager
def replacing(output: Path) -> Iterator[IO[bytes]]:
    """A stream whose bytes take the place of `output` only if the block ends without an error."""
    with naming(output):
        if (folder := folder_of(output)) is None:
            with open_in_place(output) as stream:
                yield stream
            return
        with closing(Draft(folder)) as draft:
            yield draft.stream
            draft.become(output)


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)
