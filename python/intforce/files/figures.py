# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures sized for a journal's column, which stay readable in grey and to colour-blind readers."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from .outputs import Outputs, has_mark

FORMATS = (".png", ".pdf", ".svg")
# A LaTeX document that includes a figure has its mark too, but does not start as Matplotlib does.
_PDF_START = b"%PDF-1.4\n%\xac\xdc \xab\xba\n"
# The first matches Times. Matplotlib takes a letter from the first font that has it.
_FONTS = ("STIXGeneral", "DejaVu Sans", "Noto Sans CJK JP", "Droid Sans Fallback")
PANEL_INCHES = (3.5, 3.1)

STYLE: dict[Any, Any] = {
    "font.family": [name for name in _FONTS if name in fontManager.get_font_names()],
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
    "identity": ("IF decoder, A = I", "#661100", "d", 4, "--"),
    "ml": ("ML", "#000000", "*", 4.5, "--"),
    "capacity": ("Capacity", "#000000", "", 0, "-"),
    "outage": ("Outage limit", "#000000", "", 0, "-"),
}
# Any other curve takes one of each, by its name.
_SPARE_COLOURS = ("#44AA99", "#6699CC", "#117733", "#CC6677")
_SPARE_MARKERS = ("h", "P", "3")


def curve_style(curve: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`, so that a method looks the same in every figure."""
    pick = zlib.crc32(curve.encode())
    colour, marker = (spare[pick % len(spare)] for spare in (_SPARE_COLOURS, _SPARE_MARKERS))
    keys = ("label", "color", "marker", "markersize", "linestyle")
    return dict(zip(keys, _CURVES.get(curve, (curve, colour, marker, 4, "-")), strict=True))


@contextmanager
def panels(count: int, rows: int = 1) -> Iterator[tuple[Figure, list[Axes]]]:
    """`rows` of `count` panels to draw in, apart from pyplot and from the caller's style."""
    with matplotlib.rc_context(STYLE):
        figure = Figure((count * PANEL_INCHES[0], rows * PANEL_INCHES[1]), layout="constrained")
        axes = list(figure.subplots(rows, count, squeeze=False).flat)
        for panel in axes:
            panel.set_axisbelow(True)
            panel.grid(which="major", color="0.85", linewidth=0.5)
            panel.grid(which="minor", color="0.94", linewidth=0.4)
        yield figure, axes


def draw_curve(panel: Axes, style: dict[str, Any], points: list[tuple[Any, ...]]) -> None:
    """A line through (snr, value, low, high) points, with a bar for each interval."""
    snr, value, low, high = np.array(points, float).reshape(-1, 4).T
    panel.plot(snr, value, **style)
    panel.vlines(snr, low, high, color=style["color"], linewidth=0.6)


def _creator(command: str) -> str:
    return f"gr-intforce {command}".strip()


def write_figure(figure: Figure, stream: IO[bytes], suffix: str, command: str) -> None:
    """Write a PNG at 300 dpi, a PDF with its fonts embedded, or an SVG, marked as `command`'s."""
    with matplotlib.rc_context(STYLE):
        figure.savefig(stream, format=suffix[1:], dpi=300, metadata={"Creator": _creator(command)})


def is_figure_of(path: Path, command: str) -> bool:
    """Whether `write_figure` wrote this file, for that command or for none."""
    with path.open("rb") as file:
        if path.suffix.lower() == ".pdf" and file.read(len(_PDF_START)) != _PDF_START:
            return False
    for creator in _creator(command).encode(), _creator("").encode():
        chunk = b"tEXtCreator\0" + creator
        mark = {
            ".png": chunk + zlib.crc32(chunk).to_bytes(4, "big"),
            ".pdf": b"/Creator (%s)" % creator,
            ".svg": b"<dc:title>%s</dc:title>" % creator,
        }[path.suffix.lower()]
        if has_mark(path, mark):
            return True
    return False


class FigureFiles(Outputs):
    """The files of one figure. Only with `overwrite` may they replace other people's."""

    def __init__(self, paths: Sequence[Path], command: str, overwrite: bool = False) -> None:
        for path in paths:
            if path.suffix.lower() not in FORMATS:
                raise ValueError(f"the plot {path} must end in one of {', '.join(FORMATS)}")
        super().__init__(
            paths,
            lambda path: overwrite or is_figure_of(path, command),
            way_out="move it away, or choose another name",
        )
        self._paths, self._command = paths, command

    def save(self, figure: Figure) -> None:
        """Write them all, or none."""
        drafts = {path: self.draft(path) for path in self._paths}
        for path, draft in drafts.items():
            write_figure(figure, draft, path.suffix, self._command)
        self.publish(drafts)
