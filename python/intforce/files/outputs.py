"""Writing files without harming others."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
        if (folder := folder_of(output)) is None:
            continue
        if not folder.is_dir():
            raise ValueError(f"cannot write {output}: the folder {folder} does not exist")
        if not os.access(folder, os.W_OK):
            raise ValueError(f"cannot write {output}: the folder {folder} is read-only")
        if any(_same_file(output, other) for other in outputs[:i]):
            raise ValueError(f"{output} is named for two outputs")


def folder_of(output: Path) -> Path | None:
    """The folder that will hold `output`; None for a pipe or a device such as /dev/null."""
    # /dev/stdout may lead to a regular file, which whoever opened it expects to stay the same one.
    descriptor = os.path.abspath(output).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    if descriptor or (output.exists() and not output.is_file()):
        return None
    return Path(os.path.realpath(output)).parent


@contextmanager
def replacing(output: Path) -> Iterator[IO[bytes]]:
    """A stream whose bytes take the place of `output` only if the block ends without an error."""
    if (folder := folder_of(output)) is None:
        with output.open("wb") as stream:
            yield stream
        return
    draft = folder / f".intforce-{secrets.token_hex(8)}"
    try:
        with draft.open("xb") as stream:
            if output.exists():
                draft.chmod(output.stat().st_mode & 0o777)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(os.path.realpath(output))
    finally:
        draft.unlink(missing_ok=True)


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)
