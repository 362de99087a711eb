# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce paper`: the figures and the complexity table of Sakzad, Harshan and Viterbo."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..dsp.checks import real_number
from ..files.outputs import check_outputs
from . import arguments
from .sweep import add_run_arguments, refuse_foreign, run_sweep

# The paper's simulated receivers, and the two others that it discusses: HKZ, and Algorithm 1 alone.
METHODS = ("zf", "mmse", "clll", "clll-svd", "hkz", "minkowski", "exhaustive")
PAPER_RADIUS = 8

# kind, antennas, SNRs, methods, precision and budget
FIGURES = (
    ("rate", "2x2", "0:40:5", METHODS, 0, 100_000),
    ("ber", "2x2", "0:30:2.5", (*METHODS, "ml"), 0.05, 10_000_000),
    ("rate", "4x4", "0:40:5", METHODS, 0, 20_000),
    ("ber", "4x4", "0:20:2.5", (*METHODS, "ml"), 0.1, 600_000),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of `intforce paper`."""
    parser.add_argument(
        "-o",
        "--out",
        type=arguments.path,
        default=Path("intforce-paper"),
        metavar="FOLDER",
        help="for the CSV files and the figures; a second run resumes (default: intforce-paper)",
    )
    parser.add_argument(
        "--effort",
        type=float,
        default=1.0,
        metavar="X",
        help="multiplies every budget: 0.01 for a first look, 10 for smoother tails (default: 1)",
    )
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Measure, print and draw each figure in turn, then the complexity table."""
    from ..files.figures import CREATOR, save_figure
    from ..sim import complexity

    effort = real_number("effort", args.effort, 1e-6, 1e6)
    shared = {name: getattr(args, name) for name in ("seed", "overwrite", "workers", "scheduler")}
    if args.progress is not None:
        shared["progress"] = args.progress
    if args.out.exists() and not args.out.is_dir():
        raise ValueError(f"--out {args.out} is a file; name a folder")
    args.out.mkdir(parents=True, exist_ok=True)
    names = [f"{kind}-{antennas}" for kind, antennas, *_ in FIGURES] + ["complexity"]
    pictures = [args.out / f"{name}{suffix}" for name in names for suffix in (".png", ".pdf")]
    check_outputs([*pictures, *(args.out / f"{name}.csv" for name in names)], [])
    if not args.overwrite:
        way_out = "another --out, or --overwrite"
        refuse_foreign(pictures, CREATOR, way_out)
        refuse_foreign([args.out / "complexity.csv"], complexity.FORMAT, way_out)
    for kind, antennas, snr_db, methods, precision, budget in FIGURES:
        path = args.out / f"{kind}-{antennas}.csv"
        result = run_sweep(
            kind,
            antennas=antennas,
            snr_db=snr_db,
            methods=methods,
            radius=PAPER_RADIUS,
            precision=precision,
            max_blocks=max(round(effort * budget), 2),
            out=path,
            **shared,
        )
        print(result.table(), end="\n\n", flush=True)
        result.plot(path.with_suffix(".png"), path.with_suffix(".pdf"))

    seed = result.settings.seed
    timings = complexity.measure_complexity(seed, min(effort, 1.0))
    print(complexity.complexity_table(timings))
    complexity.save_complexity(timings, seed, args.out / "complexity.csv")
    figure = complexity.draw_complexity(timings)
    for name in ("complexity.png", "complexity.pdf"):
        save_figure(figure, args.out / name)
    print(f"wrote the figures and their CSV files to {args.out}", file=sys.stderr)
    return 0
