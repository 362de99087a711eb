# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's points, their stopping rule, and the rows and the table that they give."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from .settings import OUTAGE, Settings
from .tallies import ErrorTally, Estimate, Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRECISE, BUDGET, UNFINISHED = "precise", "budget", "unfinished"
_QUOTED_LEVEL = {"ber": 1e-3, "fer": 1e-2}  # the table gives the SNR at which each curve meets it


def _estimate(tally: Tally, trials_per_block: int) -> Estimate:
    return tally.estimate(trials_per_block) if isinstance(tally, ErrorTally) else tally.estimate()


@dataclass(frozen=True)
class Point:
    """One SNR. Its methods stop together, so that all of them have met the same blocks."""

    target_precision: float
    max_blocks: int
    tallies: dict[str, Tally] = field(default_factory=dict)

    @property
    def blocks(self) -> int:
        """The fading blocks that each method has met."""
        return next((tally.blocks for name, tally in self.tallies.items() if name != OUTAGE), 0)

    def plus(self, batch: dict[str, Tally]) -> Point:
        """This point after one more batch."""
        if self.tallies:
            batch = {name: self.tallies[name] + new for name, new in batch.items()}  # type: ignore[operator]
        return replace(self, tallies=batch)

    def precision(self, trials_per_block: int) -> float:
        """The precision of the least precise receiver."""
        tallies = (tally for name, tally in self.tallies.items() if name != OUTAGE)
        return max((_estimate(t, trials_per_block).precision for t in tallies), default=math.inf)

    def status(self, trials_per_block: int) -> str:
        """Why the point has stopped, or that it has not."""
        if self.precision(trials_per_block) < self.target_precision:
            return PRECISE
        return BUDGET if self.blocks >= self.max_blocks else UNFINISHED

    def expected_blocks(self, trials_per_block: int) -> int:
        """A forecast of the blocks at which the point stops: intervals shrink as 1/√blocks."""
        precision = self.precision(trials_per_block)
        if not self.target_precision or math.isinf(precision):
            return max(self.blocks, self.max_blocks)
        needed = math.ceil(self.blocks * (precision / self.target_precision) ** 2)
        return max(self.blocks, min(needed, self.max_blocks))


class Row(NamedTuple):
    """One method at one SNR. `low` and `high` are the 95% confidence interval of `value`.

    With no errors `value` is None, and `high` is the bound. `errors` out of `trials` (bits or
    frames) are None in a rate sweep, and `outage` is None in the others.
    """

    snr_db: float
    method: str
    value: float | None
    low: float
    high: float
    blocks: int
    errors: int | None
    trials: int | None
    outage: Estimate | None
    status: str
    work_limit_hits: int


@dataclass
class SweepResult:
    """What a sweep has measured, finished or not."""

    settings: Settings
    points: dict[float, Point]
    outage_probability: float = 0.01

    @property
    def rows(self) -> list[Row]:
        """Every method at every SNR, by rising SNR."""
        trials, rows = self.settings.trials_per_block(), []
        for snr_db, point in sorted(self.points.items()):
            status = point.status(trials)
            for curve in self.settings.curves if point.blocks else ():
                tally = point.tallies[curve]
                value, low, high = _estimate(tally, trials)
                row = Row(
                    snr_db,
                    curve,
                    value,
                    low,
                    high,
                    tally.blocks,
                    None,
                    None,
                    None,
                    status,
                    tally.work_limit_hits,
                )
                if isinstance(tally, ErrorTally):
                    row = row._replace(
                        value=value or None, errors=tally.errors, trials=trials * tally.blocks
                    )
                else:
                    row = row._replace(outage=tally.outage(self.outage_probability))
                rows.append(row)
        return rows

    def curve(self, method: str) -> list[Row]:
        """One method's rows, by rising SNR."""
        if method not in self.settings.curves:
            raise ValueError(f"this sweep has {', '.join(self.settings.curves)}, not {method!r}")
        return [row for row in self.rows if row.method == method]

    def snr_at(self, method: str, level: float) -> float | None:
        """The SNR in dB at which a curve crosses `level`, or None if no two points enclose it.

        Error rates are interpolated on a log scale.
        """
        scale = float if self.settings.kind == "rate" else math.log
        for left, right in pairwise(self.curve(method)):
            if left.value is None or right.value is None or left.value == right.value:
                continue
            share = (scale(level) - scale(left.value)) / (scale(right.value) - scale(left.value))
            if 0 <= share <= 1:
                return left.snr_db + share * (right.snr_db - left.snr_db)
        return None

    def plot(self, *paths: str | os.PathLike[str], title: str | None = None) -> Figure:
        """Draw the curves, save them to each path (.png, .pdf, .svg), and return the figure."""
        from .plots import draw_sweep, save_figure

        figure = draw_sweep(self, self.settings.describe() if title is None else title)
        for path in paths:
            save_figure(figure, path)
        return figure

    def table(self) -> str:
        """The rows as text, with notes on whatever limits them."""
        kind, rows = self.settings.kind, self.rows
        if kind == "rate":
            columns = ["ergodic rate", f"{100 * self.outage_probability:g}% outage rate"]
        else:
            columns = [kind.upper(), "95% interval", "errors"]
        cells = [["SNR dB", "method", *columns, "blocks", "status"]]
        for row in rows:
            status = row.status + (" *" if row.work_limit_hits else "")
            cells.append([f"{row.snr_db:g}", row.method, *_figures(row), f"{row.blocks:,}", status])
        lines = [f"{self.settings.describe()}, seed {self.settings.seed}", *align(cells, (1, -1))]

        if kind in _QUOTED_LEVEL:
            level = _QUOTED_LEVEL[kind]
            crossings = ((name, self.snr_at(name, level)) for name in self.settings.curves)
            found = [f"{name} {snr:.1f} dB" for name, snr in crossings if snr is not None]
            if found:
                lines.append(f"{kind.upper()} {level:g} at: {', '.join(found)}")
        if any(row.status == BUDGET and self.points[row.snr_db].target_precision for row in rows):
            lines.append("budget: stopped at --max-blocks, short of the target precision")
        lines += [
            f"* {row.method} at {row.snr_db:g} dB hit its work limit {row.work_limit_hits:,} times "
            "and used the best answer so far"
            for row in rows
            if row.work_limit_hits
        ]
        return "\n".join(lines)


def _figures(row: Row) -> list[str]:
    if row.outage is not None:
        estimates = (Estimate(row.value or 0.0, row.low, row.high), row.outage)
        return [f"{e.value:.3f} ({e.low:.3f} to {e.high:.3f})" for e in estimates]
    if row.value is None:
        return [f"< {row.high:.2e}", "upper bound", "0"]
    return [f"{row.value:.2e}", f"{row.low:.2e} to {row.high:.2e}", f"{row.errors:,}"]


def align(cells: list[list[str]], left: tuple[int, ...]) -> list[str]:
    """Lines of text in columns; those numbered in `left` are flush left, the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    flush_left = {index % len(widths) for index in left}
    return [
        "  ".join(
            cell.ljust(widths[index]) if index in flush_left else cell.rjust(widths[index])
            for index, cell in enumerate(line)
        ).rstrip()
        for line in cells
    ]
