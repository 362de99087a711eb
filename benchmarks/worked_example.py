# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the README's worked example: the same noise, decided as streams and as combinations."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from gnuradio.intforce.files.figures import panels, write_figure

H = np.array([[2, 1], [1, 1]])
NOISE_RMS, COUNT = 0.17, 2000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=(2, COUNT))
    y = H @ x + NOISE_RMS * rng.standard_normal(x.shape)
    views = [
        ("Invert, then round", np.linalg.solve(H, y), x, "y₀ − y₁ ≈ x₀", "2y₁ − y₀ ≈ x₁"),
        ("Round, then invert", y, H @ x, "y₀ ≈ 2x₀ + x₁", "y₁ ≈ x₀ + x₁"),
    ]
    with panels(2) as (figure, axes):
        for panel, (name, heard, meant, across, up) in zip(axes, views, strict=True):
            decided = np.round(heard).clip(0, meant.max(axis=1, keepdims=True))
            wrong = np.any(decided != meant, axis=0)
            panel.plot(*heard[:, ~wrong], ".", color="#0072B2", markersize=1.5)
            panel.plot(*heard[:, wrong], ".", color="#D55E00", markersize=3)
            middle = meant.mean(axis=1).round()
            for axis, centre, reach in zip((panel.xaxis, panel.yaxis), middle, (3, 2), strict=True):
                axis.set_ticks(centre + np.arange(-reach, reach + 1))
                axis.set_ticks(centre + np.arange(-reach - 0.5, reach + 1), minor=True)
            panel.grid(False)
            panel.grid(which="minor", color="0.6")
            title = f"{name}: {wrong.mean():.1%} wrong"
            panel.set(title=title, xlabel=across, ylabel=up, aspect="equal")
    with (picture := parser.parse_args().picture).open("wb") as file:
        write_figure(figure, file, picture.suffix, "")


if __name__ == "__main__":
    main()
