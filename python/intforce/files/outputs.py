"""The one way to write outputs: whole or not at all, and never over other people's files."""

import hashlib
import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from weakref import WeakSet

from filelock import FileLock, Timeout

_MARK_BYTES = 1 << 16  # formats say who made a file in a header or in a trailer


class Outputs(ExitStack):
    """The files of one result, held against other runs until `close`, which drops the drafts.

    A file that has content is replaced only if `replaceable` says so: because it is the command's
    own earlier result, or because the user named it and asked. `way_out` ends the refusal.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        replaceable: Callable[[Path], bool],
        inputs: Sequence[Path] = (),
        way_out: str = "choose another name",
    ) -> None:
        super().__init__()
        check_outputs(paths, inputs)
        self._files = [path for path in paths if folder_of(path)]
        self._replaceable, self._way_out = replaceable, way_out
        self._drafts: WeakSet[IO[bytes]] = WeakSet()
        with ExitStack() as locks:
            for path in self._files:
                locks.enter_context(_locked(path))
            self._refuse_foreign()
            self.push(locks.pop_all())
        self.callback(self._drop_drafts)

    def draft(self, path: Path) -> IO[bytes]:
        """A new hidden file beside `path`, which vanishes if it is closed before it is published.

        For a pipe or a device this is the thing itself, which cannot seek or wait.
        """
        stream: IO[bytes]
        if folder_of(path):
            stream = io.BufferedRandom(_File(path, _hidden(path, secrets.token_hex(4)), "x+"))
            with suppress(OSError):  # there is no earlier file, or the disk has no permissions
                os.fchmod(stream.fileno(), path.stat().st_mode & 0o777)
        else:  # appending keeps what a shell's `>>` has kept in /dev/stdout
            stream = io.BufferedWriter(_File(path, path, "a"))
        self._drafts.add(stream)
        return stream

    def publish(self, drafts: Mapping[Path, IO[bytes]]) -> None:
        """Put the drafts, still open, in place of the earlier result, and remove the rest of that.

        No system renames several files in one step. So the first path, which should be the one
        that describes the others, goes first and returns last: it never describes another run's.
        """
        for path, draft in drafts.items():
            draft.flush()
            if path in self._files:
                os.fsync(draft.fileno())
        self._refuse_foreign()
        targets = {path: Path(os.path.realpath(path)) for path in self._files}
        with ExitStack() as steps:  # which run from last to first, and go on after a Ctrl-C
            for target in targets.values():
                with suppress(OSError):  # freeing a large file is slow, and waits while it is open
                    steps.enter_context(target.open("rb"))
            for path in filter(drafts.__contains__, targets):
                steps.callback(os.replace, drafts[path].name, targets[path])
            for path in reversed(targets):
                if len(targets) > 1 or path not in drafts:
                    steps.callback(targets[path].unlink, missing_ok=True)

    def _drop_drafts(self) -> None:
        for draft in list(self._drafts):
            with suppress(OSError):  # what could not be written is no longer wanted
                draft.close()

    def _refuse_foreign(self) -> None:
        for path in self._files:
            if path.exists() and path.stat().st_size and not self._replaceable(path):
                raise ValueError(
                    f"{path} exists, and is not an earlier result of this command; {self._way_out}"
                )


def has_mark(path: Path, mark: bytes) -> bool:
    """Whether `path` is a file with `mark` near its start or its end."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_MARK_BYTES)
        file.seek(max(path.stat().st_size - _MARK_BYTES, 0))
        return mark in start or mark in file.read()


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
    descriptor = os.path.abspath(output).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    if descriptor or (output.exists() and not output.is_file()):
        return None
    return Path(os.path.realpath(output)).parent


def free_bytes(folder: Path) -> float:
    """The room left in `folder`; infinite where the file system does not say."""
    usage = shutil.disk_usage(folder)
    return usage.free if usage.total else float("inf")


class _File(io.FileIO):
    """Holds the bytes of `output`, and names that in errors such as a full disk's."""

    def __init__(self, output: Path, path: Path, mode: str) -> None:
        self._output, self._is_draft = output, False
        super().__init__(str(path), mode)
        self._is_draft = path != output

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            error.filename = str(self._output)
            raise

    def close(self) -> None:
        if self._is_draft and not self.closed:
            Path(self.name).unlink(missing_ok=True)
        super().close()


def _hidden(output: Path, ending: str) -> Path:
    """A name beside `output` that belongs to it, and is short however long its own is."""
    target = Path(os.path.realpath(output))
    key = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]
    return target.with_name(f".intforce-{key}.{ending}")


@contextmanager
def _locked(output: Path) -> Iterator[None]:
    """Keeps other runs from `output`, and clears away what a killed one has left beside it."""
    path = _hidden(output, "lock")
    try:
        lock = FileLock(path).acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"another run is writing {output}; wait for it, or choose another name"
        ) from None
    with lock:
        try:
            for draft in path.parent.glob(f"{path.stem}.????????"):
                draft.unlink()
            yield
        finally:
            path.unlink(missing_ok=True)


def _same_file(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)
