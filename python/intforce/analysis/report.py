# SPDX-License-Identifier: GPL-3.0-or-later
"""The results of `analyze` as figures, and as a folder of files."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.lib.format import open_memmap

from .._version import __version__
from ..files.outputs import Outputs, has_mark
from ..sim.sweep_columns import quoted
from .results import Results
from .scores import Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "intforce-analysis-2"
# channels.npy is known for ours by bursts.npy. In this order, Outputs never leaves it alone.
TABLES = ("summary.csv", "channels.npy", "bursts.npy", "noise.csv")
FIGURES = ("overview", "errors", "channel", "constellation", "gain", "distortion", "noise")
SUFFIXES = (".png", ".pdf")


class Analysis(Results):
    """What several receivers made of one recording. docs/formats.md describes every part."""

    def figures(self) -> dict[str, Figure]:
        """Matplotlib figures, by the names of their files."""
        from .figures import draw_all

        return dict(draw_all(self))

    def save(self, folder: str | os.PathLike[str], plot: bool = True) -> list[Path]:
        """Writes the tables, and with `plot` the figures, into `folder`. Returns their paths."""
        folder = Path(folder).expanduser()
        with claim(folder, plot, bool(self.noise_scores)) as outputs:
            return self._write(outputs, folder, plot)

    def _write(self, outputs: Outputs, folder: Path, plot: bool) -> list[Path]:
        drafts = {}

        def draft(name: str) -> Any:
            drafts[folder / name] = outputs.draft(folder / name)
            return drafts[folder / name]

        draft("summary.csv").write(_csv(self.scores.values(), False))
        self._table.write_npy(draft("bursts.npy"))
        self._table.write_npy(draft("channels.npy"), self._with_equal_noise)
        if self.noise_scores:
            draft("noise.csv").write(_csv(self.noise_scores, True))
        if plot:
            from ..files.figures import write_figure
            from .figures import draw_all

            for name, figure in draw_all(self):
                for suffix in SUFFIXES:
                    write_figure(figure, draft(name + suffix), suffix, "analyze")
        outputs.publish(drafts)
        return list(drafts)


def claim(folder: Path, plot: bool, noise: bool, inputs: Sequence[Path] = ()) -> Outputs:
    """Makes the folder, and holds the files to be written and those of an earlier result."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder for the results")
    if plot:
        import matplotlib  # noqa: F401  # so that its lack shows before the work
    folder.mkdir(parents=True, exist_ok=True)
    is_used, paths = _is_ours(folder / TABLES[0]), []
    for name in (*TABLES, *(figure + suffix for figure in FIGURES for suffix in SUFFIXES)):
        is_due = (plot or name in TABLES) and (noise or not name.startswith("noise"))
        if is_due or (is_used and _is_ours(folder / name)):
            paths.append(folder / name)
    return Outputs(paths, _is_ours, inputs, "choose another folder")


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix == ".csv":
        return has_mark(path, b",noise_added,format,version\n")
    if path.suffix in SUFFIXES:
        from ..files.figures import is_figure_of

        return is_figure_of(path, "analyze")
    try:  # an array has no place for a mark, but bursts.npy has fields that no other has
        own, bursts = (open_memmap(each, "r") for each in (path, path.with_name("bursts.npy")))
        H = bursts[["version", "unheard", "H"]]["H"]
        return path.name == "bursts.npy" or (own.shape, own.dtype) == (H.shape, H.dtype)
    except (OSError, ValueError, LookupError):
        return False


def _csv(scores: Iterable[Score], noise_added: bool) -> bytes:
    rows: list[dict[str, Any]] = []
    for score in scores:
        row: dict[str, Any] = {"method": quoted(score.method)}
        row |= {name: getattr(score, name) for name in ("snr_db", "packets", "lost")}
        row |= zip(("loss", "loss_low", "loss_high"), score.loss, strict=True)
        row |= {"headers": score.headers, "bits": score.bits, "bit_errors": score.bit_errors}
        row |= zip(("ber", "ber_low", "ber_high"), score.ber or [None] * 3, strict=True)
        row |= {"inferred": score.inferred, "noise_added": int(noise_added)}
        rows.append(row | {"format": FORMAT, "version": __version__})
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
