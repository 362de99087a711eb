# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that a running sweep resumes from and keeps up to date, and that no other may use."""

from __future__ import annotations

import fcntl
import os
import shutil
import warnings
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..files.outputs import check_outputs, folder_of, replacing
from .results import Point, SweepResult
from .settings import Settings
from .sweep_files import csv_bytes, read_sweep

_WAY_OUT = "choose another file, or replace it with --overwrite (overwrite=True in Python)"


class KeptSweep:
    """Holds a lock on `path` until `close`. The system drops it if the process is killed.

    Each save puts a new file in place, so each takes its lock before it takes the name.
    """

    def __init__(self, path: Path) -> None:
        if folder_of(path) is None:
            raise ValueError(f"{path} is not an ordinary file, so a sweep cannot be kept in it")
        check_outputs([path], [])
        self._path = path
        while True:
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            with ExitStack() as undo:
                undo.callback(self.close)
                self._lock(self._descriptor)
                if os.path.samestat(os.fstat(self._descriptor), path.stat()):
                    undo.pop_all()
                    return

    def _lock(self, descriptor: int) -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"another sweep is writing {self._path}; wait for it, or choose another file"
            ) from None
        except OSError:
            pass  # some network file systems have no locks

    def earlier_points(self, settings: Settings) -> dict[float, Point]:
        """The points that the file holds for these settings. Any other content is an error."""
        try:
            earlier = read_sweep(self._path)
        except ValueError as error:
            raise ValueError(f"{error}; {_WAY_OUT}") from error
        if earlier is None:
            return {}
        found = earlier.settings
        if outdated := (found.coding_revision or 0) < (settings.coding_revision or 0):
            found = replace(
                found, baselines=settings.baselines, coding_revision=settings.coding_revision
            )
        if differences := found.differences(settings):
            raise ValueError(
                f"{self._path} holds a sweep with {'; '.join(differences)}; {_WAY_OUT}"
            )
        if outdated:
            self._set_aside()
        return {} if outdated else earlier.points

    def _set_aside(self) -> None:
        stem, suffix = self._path.stem, self._path.suffix
        names = (f"{stem}.old{number if number > 1 else ''}{suffix}" for number in count(1))
        copy = next(path for path in map(self._path.with_name, names) if not os.path.lexists(path))
        with self._path.open("rb") as source, replacing(copy) as stream:
            shutil.copyfileobj(source, stream)
        warnings.warn(
            f"{self._path} was counted with an earlier decoder and baseline, whose counts cannot "
            f"be added to; it is kept as {copy}, and the sweep starts afresh",
            stacklevel=4,
        )

    def save(self, result: SweepResult) -> None:
        """Replace the file in one step, so that a kill at any moment leaves a whole one."""
        content = csv_bytes(result)
        try:
            with ExitStack() as undo:
                with replacing(self._path) as stream:
                    descriptor = os.dup(stream.fileno())
                    undo.callback(os.close, descriptor)
                    self._lock(descriptor)
                    stream.write(content)
                undo.pop_all()
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self._path)) from error
        old, self._descriptor = self._descriptor, descriptor
        os.close(old)

    def close(self) -> None:
        """Let other sweeps have the file."""
        os.close(self._descriptor)
