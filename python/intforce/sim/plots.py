# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures sized for a journal's column, which stay readable in grey and to colour-blind readers."""

from __future__ import annotations

import os
import textwrap
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.outputs import check_outputs, replacing
from .rows import Row, rows_of
from .settings import OUTAGE, Settings

FORMATS = (".png", ".pdf", ".svg")
CREATOR = "gr-intforce"  # written into each file, which tells our plots from other people's files
PANEL_INCHES = (3.5, 3.1)
_LEGEND_ROWS = 8

_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # comes with Matplotlib, and matches Times
    "mathtext.fontset": "stix",
    "font.size": 9,
    "patch.linewidth": 0.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "legend.fontsize": 7.5,
    "legend.labelspacing": 0.25,
    "legend.edgecolor": "0.8",
    "legend.fancybox": False,
    "lines.linewidth": 0.9,
    "lines.markeredgewidth": 0.8,
    "lines.markerfacecolor": "none",
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
}

# Label, colour, marker, marker size and dashes. Curves that often coincide have markers that nest.
_CURVES = {
    "zf": ("ZF", "#777777", "<", 4, ":"),
    "mmse": ("MMSE", "#D55E00", "s", 3.5, "--"),
    "mmse-joint": ("Conventional link, MMSE", "#E69F00", "D", 3.5, "-."),
    "ml-joint": ("Conventional link, ML", "#009E73", "*", 6, "-."),
    "lr-mmse": ("LR-MMSE", "#E69F00", ">", 4, "-."),
    "clll-svd": ("IF, CLLL-SVD", "#0072B2", "o", 3.5, "-"),
    "clll": ("IF, CLLL", "#56B4E9", "1", 6, "-"),
    "clll-joint": ("IF, joint CLLL", "#882255", "2", 6, "-"),
    "svd": ("IF, SVD", "#999933", "p", 4, "-"),
    "hkz": ("IF, HKZ", "#332288", "+", 6, "-"),
    "minkowski": ("IF, Minkowski", "#CC79A7", "x", 5, "-"),
    "exhaustive": ("IF, exhaustive", "#009E73", "o", 6.5, "-"),
    "successive": ("Successive IF", "#AA4499", "^", 4, "-"),
    "ml": ("ML", "#000000", "*", 4.5, "--"),
    "capacity": ("Capacity", "#000000", "", 0, "-"),
    "outage": ("Outage limit", "#000000", "", 0, "-"),
}
# Any other curve takes one of each, by its name.
_SPARE_COLOURS = ("#44AA99", "#661100", "#6699CC", "#117733", "#CC6677")
_SPARE_MARKERS = ("h", "d", "P", "3")


def curve_style(curve: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`, so that a method looks the same in every figure."""
    pick = zlib.crc32(curve.encode())
    colour, marker = (spare[pick % len(spare)] for spare in (_SPARE_COLOURS, _SPARE_MARKERS))
    keys = ("label", "color", "marker", "markersize", "linestyle")
    return dict(zip(keys, _CURVES.get(curve, (curve, colour, marker, 4, "-")), strict=True))


@contextmanager
def panels(count: int) -> Iterator[tuple[Figure, list[Axes]]]:
    """A row of panels to draw in, apart from pyplot and from the caller's style."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((count * PANEL_INCHES[0], PANEL_INCHES[1]), layout="constrained")
        axes = list(figure.subplots(1, count, squeeze=False)[0])
        for panel in axes:
            panel.set_axisbelow(True)
            panel.grid(which="major", color="0.85", linewidth=0.5)
            panel.grid(which="minor", color="0.94", linewidth=0.4)
        yield figure, axes


def _draw_curve(panel: Axes, style: dict[str, Any], points: list[tuple[Any, ...]]) -> None:
    """A line through (snr, value, low, high) points, with a bar for each interval."""
    snr, value, low, high = np.array(points, float).reshape(-1, 4).T
    panel.plot(snr, value, **style)
    panel.vlines(snr, low, high, color=style["color"], linewidth=0.6)


def _draw_errors(panel: Axes, settings: Settings, rows: Sequence[Row]) -> None:
    panel.set_yscale("log")
    # The outage limit may run off the bottom.
    lowest = min((r.value or r.high for r in rows if r.method != OUTAGE), default=1.0)
    floor = min(lowest / 3, 0.1)
    for curve in settings.curves:
        style, own = curve_style(curve), rows_of(rows, curve)
        if settings.precoder != "none" and curve in settings.methods:
            style["label"] += ", precoded"
        elif curve == "mmse" and settings.baselines:
            style["label"] = "MMSE, a codeword per rail"
        _draw_curve(panel, style, [(r.snr_db, r.value, r.low, r.high) for r in own if r.value])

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
        style, own = curve_style(curve), rows_of(rows, curve)
        _draw_curve(ergodic, style, [(row.snr_db, row.value, row.low, row.high) for row in own])
        _draw_curve(outage, style, [(row.snr_db, *row.outage) for row in own if row.outage])
    ergodic.set_ylabel("Ergodic rate (bits per channel use)")
    outage.set_ylabel(f"{100 * probability:g}% outage rate (bits per channel use)")
    # The interval of a handful of blocks may run far off the top.
    ergodic.set_ylim(0, 1.05 * max((row.value or 0 for row in rows), default=0) or 1)
    outage.set_ylim(ergodic.get_ylim())
    ergodic.legend(loc="upper left")


def draw_sweep(
    settings: Settings, rows: Sequence[Row], outage_probability: float, title: str
) -> Figure:
    """Error rates on a log scale, or ergodic and outage rates side by side."""
    with panels(2 if settings.kind == "rate" else 1) as (figure, axes):
        if settings.kind == "rate":
            _draw_rates(axes[0], axes[1], settings, rows, outage_probability)
        else:
            _draw_errors(axes[0], settings, rows)
        for panel in axes:
            panel.set_xlabel("SNR per receive antenna (dB)")
            panel.margins(x=0.02)
        if title:
            width = 66 * len(axes)
            even = len(title) // len(textwrap.wrap(title, width) or [""]) + 10  # no lone last word
            # A file's name may hold dollar signs, which would start mathematics.
            text = textwrap.fill(title, min(width, even)).replace("$", r"\$")
            figure.suptitle(text, fontsize=_STYLE["axes.titlesize"])
    return figure


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `save_figure` could not write."""
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"the plot {os.fspath(path)} must end in one of {', '.join(FORMATS)}")
    check_outputs([Path(path)], [])


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG at 300 dpi, a PDF with its fonts embedded, or an SVG; whole, or not at all."""
    check_plot_path(path)
    with matplotlib.rc_context(_STYLE), replacing(Path(path)) as stream:
        form = Path(path).suffix[1:].lower()
        figure.savefig(stream, format=form, dpi=300, metadata={"Creator": CREATOR})
