# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's curves as a figure."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..dsp.mcs import MCS_TABLE
from ..files.figures import STYLE, curve_style, draw_curve, panels
from ..files.text import printable
from .rows import Row, rows_of
from .settings import OUTAGE, Settings

_LEGEND_ROWS = 8
_TITLE_LETTERS, _WIDE_TITLE_LETTERS = 66, 28  # that fit across one panel


def _plain(text: str) -> str:
    """Matplotlib starts mathematics at a dollar sign, and hides a label that starts with _."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _style(settings: Settings, curve: str) -> dict[str, Any]:
    style = curve_style(curve)
    if settings.kind != "rate" and settings.precoder != "none" and curve in settings.methods:
        style["label"] += ", precoded"
    elif curve == "mmse" and settings.baselines:
        style["label"] = "MMSE, I and Q decoded apart"
    return style | {"label": _plain(printable(style["label"]))}


def _draw_errors(panel: Axes, settings: Settings, rows: Sequence[Row]) -> None:
    panel.set_yscale("log")
    # The outage limit may run off the bottom.
    lowest = min((r.value or r.high for r in rows if r.method != OUTAGE), default=1.0)
    floor = min(lowest / 3, 0.1)
    for curve in settings.curves:
        style, own = _style(settings, curve), rows_of(rows, curve)
        draw_curve(panel, style, [(r.snr_db, r.value, r.low, r.high) for r in own if r.value])

    bounds = [row for row in rows if row.value is None and row.high > floor]
    for index, row in enumerate(bounds):
        # The bounds at one SNR coincide, so their triangles nest.
        size = 4 + 2 * sum(later.snr_db == row.snr_db for later in bounds[index + 1 :]) ** 0.75
        colour = curve_style(row.method)["color"]
        panel.plot(row.snr_db, row.high, "v", color=colour, markerfacecolor=colour, markersize=size)
    if bounds:
        panel.plot([], [], "kv", markerfacecolor="k", markersize=4, label="No errors: upper bound")
    panel.set_ylim(floor, 1)
    panel.set_ylabel("Bit error rate" if settings.kind == "ber" else "Frame error rate")
    if settings.framed or len(settings.curves) > _LEGEND_ROWS:
        # The outage limit crosses the only free corner, and a long legend would hide curves.
        panel.legend(loc="upper center", bbox_to_anchor=(0.45, -0.17), ncol=2, frameon=False)
    else:
        panel.legend(loc="best")


def _draw_rates(
    ergodic: Axes, outage: Axes, settings: Settings, rows: Sequence[Row], probability: float
) -> None:
    for curve in settings.curves:
        style, own = _style(settings, curve), rows_of(rows, curve)
        draw_curve(ergodic, style, [(row.snr_db, row.value, row.low, row.high) for row in own])
        draw_curve(outage, style, [(row.snr_db, *row.outage) for row in own if row.outage])
    ergodic.set_ylabel("Ergodic rate (bits per channel use)")
    outage.set_ylabel(f"{100 * probability:g}% outage rate (bits per channel use)")
    # The interval of a handful of blocks may run far off the top.
    ergodic.set_ylim(0, 1.05 * max((row.value or 0 for row in rows), default=0) or 1)
    outage.set_ylim(ergodic.get_ylim())
    ergodic.legend(loc="upper left")


def _draw_throughput(panel: Axes, settings: Settings, rows: Sequence[Row]) -> None:
    for curve in settings.curves:
        points = [(row.snr_db, row.value, row.low, row.high) for row in rows_of(rows, curve)]
        draw_curve(panel, _style(settings, curve), points)
    panel.set_ylabel("Throughput (bits per vector)")
    panel.set_ylim(bottom=0)
    formats = panel.secondary_yaxis("right")
    formats.set_yticks([row.bits for row in MCS_TABLE.values()], list(map(str, MCS_TABLE)))
    formats.set_ylabel("mcs that carries as much")
    panel.legend(loc="upper left")


def draw_sweep(
    settings: Settings, rows: Sequence[Row], outage_probability: float, title: str
) -> Figure:
    """Error rates on a log scale, throughputs, or ergodic and outage rates side by side."""
    with panels(2 if settings.kind == "rate" else 1) as (figure, axes):
        if settings.kind == "rate":
            _draw_rates(axes[0], axes[1], settings, rows, outage_probability)
        elif settings.kind == "throughput":
            _draw_throughput(axes[0], settings, rows)
        else:
            _draw_errors(axes[0], settings, rows)
        for panel in axes:
            panel.set_xlabel("SNR per receive antenna (dB)")
            panel.margins(x=0.02)
        if title:
            # A Chinese or Japanese letter is more than twice as wide as the others.
            wide = any(unicodedata.east_asian_width(letter) in "WF" for letter in title)
            width = len(axes) * (_WIDE_TITLE_LETTERS if wide else _TITLE_LETTERS)
            lines = textwrap.fill(printable(" ".join(title.split())), width)
            figure.suptitle(_plain(lines), fontsize=STYLE["axes.titlesize"])
    return figure
