# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that a running sweep resumes from and keeps up to date, and that no other may use."""

from collections.abc import Sequence
from pathlib import Path

from ..files.outputs import Outputs, folder_of
from .results import Point, SweepResult
from .settings import Settings
from .sweep_files import csv_bytes, read_sweep

_WAY_OUT = "choose another file, or replace it with --overwrite (overwrite=True in Python)"


def _conflict(found: Settings, wanted: Settings) -> str:
    """Why the counts of two sweeps cannot be added, or "" if they can."""
    if found.coding_revision != found.present_revision:
        return "from another release's decoder, whose counts cannot be added to"
    if found.channel == wanted.channel and found.channel_sha256 != wanted.channel_sha256:
        return "of other matrices: they have changed, or were read, screened or scaled differently"
    if differences := found.differences(wanted):
        return f"with {'; '.join(differences)}"
    if found.method_sha256 != wanted.method_sha256:
        return "of other code: a method's function, its file or a value that it uses has changed"
    return ""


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
        if conflict := _conflict(earlier.settings, settings):
            raise ValueError(f"{self._path} holds a sweep {conflict}; {_WAY_OUT}")
        return earlier.points

    def save(self, result: SweepResult) -> None:
        """Replace the file in one step, so that a kill at any moment leaves a whole one."""
        with self._outputs.draft(self._path) as draft:
            draft.write(csv_bytes(result))
            self._outputs.publish({self._path: draft})

    def close(self) -> None:
        """Let other sweeps have the file."""
        self._outputs.close()
