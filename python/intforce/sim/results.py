# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's points, their stopping rule, and the rows that they give."""

from __future__ import annotations

import math
import os
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..dsp.mcs import mcs_of
from ..dsp.tallies import ErrorTally, Estimate, RateTally, Tally
from .rows import BUDGET, PRECISE, UNFINISHED, Row, crossing, rows_of
from .settings import OUTAGE, Settings
from .tables import sweep_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    def status(self, trials_per_block: int) -> str:
        """Why the point has stopped, or that it has not."""
        tallies = (tally for name, tally in self.tallies.items() if name != OUTAGE)
        worst = max((_estimate(t, trials_per_block).precision for t in tallies), default=math.inf)
        if worst < self.target_precision:
            return PRECISE
        return BUDGET if self.blocks >= self.max_blocks else UNFINISHED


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
                row = Row(snr_db, curve, *_estimate(tally, trials), tally.blocks, status=status)
                row = row._replace(**{k: v for k, v in vars(tally).items() if k in Row._fields})
                if isinstance(tally, ErrorTally):
                    row = row._replace(value=row.value or None, trials=trials * tally.blocks)
                    row = row._replace(mcs=mcs_of(self.settings.code))
                elif isinstance(tally, RateTally):
                    row = row._replace(outage=tally.outage(self.outage_probability))
                else:
                    row = row._replace(mcs=tally.mcs)
                rows.append(row)
        return rows

    def curve(self, method: str) -> list[Row]:
        """One method's rows, by rising SNR."""
        if method not in self.settings.curves:
            raise ValueError(f"this sweep has {', '.join(self.settings.curves)}, not {method!r}")
        return rows_of(self.rows, method)

    def snr_at(self, method: str, level: float) -> float | None:
        """The SNR in dB at which a curve crosses `level`, or None if no two points enclose it.

        Error rates are interpolated on a log scale.
        """
        return crossing(self.curve(method), level, logarithmic=self.settings.kind in ("ber", "fer"))

    def plot(self, *paths: str | os.PathLike[str], title: str | None = None) -> Figure:
        """Draw the curves, save them to each path (.png, .pdf, .svg), and return the figure."""
        from ..files.figures import FigureFiles
        from .plots import draw_sweep

        title = self.settings.describe() if title is None else title
        figure = draw_sweep(self.settings, self.rows, self.outage_probability, title)
        with closing(FigureFiles([Path(path) for path in paths], "sweep")) as files:
            files.save(figure)
        return figure

    def table(self) -> str:
        """The rows as text, with notes on whatever limits them."""
        return sweep_table(self.settings, self.rows, self.outage_probability)
