# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that a running sweep resumes from and keeps up to date, and that no other may use."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..files.outputs import Outputs, folder_of
from .results import Point, SweepResult
from .settings import Settings
from .sweep_files import csv_bytes, read_sweep

_WAY_OUT = "choose another file, or replace it with --overwrite (overwrite=True in Python)"


class KeptSweep:
    """Holds `path` against other sweeps until `close`."""

    def __init__(self, path: Path, inputs: Sequence[Path]) -> None:
        if path.suffix.lower() != ".csv":
            raise ValueError(f"a sweep is kept as CSV text, so the name {path} must end in .csv")
        # `earlier_points` is the judge of what the file holds, and can say what is wrong with it.
        self._path, self._outputs = path, Outputs([path], lambda _: True, inputs)
        if folder_of(path) is None:
            raise ValueError(f"{path} is not an ordinary file, so a sweep cannot be kept in it")

    def earlier_points(self, settings: Settings) -> dict[float, Point]:
        """The points that the file holds for these settings. Any other content is an error."""
        try:
            earlier = read_sweep(self._path) if self._path.exists() else None
        except ValueError as error:
            raise ValueError(f"{error}; {_WAY_OUT}") from error
        if earlier is None:
            return {}
        found = earlier.settings
        if outdated := (found.coding_revision or 0) < (settings.coding_revision or 0):
            found = replace(
                found, baselines=settings.baselines, coding_revision=settings.coding_revision
            )
        if found.channel == settings.channel and found.channel_sha256 != settings.channel_sha256:
            raise ValueError(
                f"{self._path} holds a sweep of other matrices: the channels have changed, or were "
                f"read, screened or scaled differently then; {_WAY_OUT}"
            )
        if (
            set(found.methods) == set(settings.methods)
            and found.method_sha256 != settings.method_sha256
        ):
            raise ValueError(
                f"{self._path} holds a sweep of other code: a method's function, its file or a "
                f"value that it uses has changed since; {_WAY_OUT}"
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
        with Outputs([copy], lambda _: False) as outputs:
            draft = outputs.draft(copy)
            draft.write(self._path.read_bytes())
            outputs.publish({copy: draft})
        warnings.warn(
            f"{self._path} was counted with an earlier decoder and baseline, whose counts cannot "
            f"be added to; it is kept as {copy}, and the sweep starts afresh",
            stacklevel=4,
        )

    def save(self, result: SweepResult) -> None:
        """Replace the file in one step, so that a kill at any moment leaves a whole one."""
        with self._outputs.draft(self._path) as draft:
            draft.write(csv_bytes(result))
            self._outputs.publish({self._path: draft})

    def close(self) -> None:
        """Let other sweeps have the file."""
        self._outputs.close()
