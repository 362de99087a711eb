# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce paper`: the figures and the complexity table of Sakzad, Harshan and Viterbo."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from ..dsp.checks import real_number
from ..files.outputs import Outputs, has_mark
from ..files.text import printable
from ..sim.sweep_columns import FORMATS
from ..sim.sweeps import sweep
from . import arguments
from .sweep import add_run_arguments, run_sweep

# The paper's simulated receivers, and the two others that it discusses: HKZ, and Algorithm 1 alone.
METHODS = ("zf", "mmse", "clll", "clll-svd", "hkz", "minkowski", "exhaustive")
PAPER_RADIUS = 8
_WAY_OUT = "move it away, or choose another --out"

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
    add_run_arguments(parser, "start afresh instead of resuming")


def run(args: argparse.Namespace) -> int:
    """Measure, print and draw each figure in turn, then the complexity table."""
    from ..files.figures import FigureFiles
    from ..sim import complexity

    effort = real_number("effort", args.effort, 1e-6, 1e6)
    if args.out.exists() and not args.out.is_dir():
        raise ValueError(f"--out {args.out} is a file; name a folder")
    args.out.mkdir(parents=True, exist_ok=True)
    tables = [args.out / f"{kind}-{antennas}.csv" for kind, antennas, *_ in FIGURES]
    timing_table = args.out / "complexity.csv"

    def is_ours(path: Path) -> bool:
        # The user has named only the folder, so even --overwrite replaces nothing else.
        forms = [complexity.FORMAT] if path == timing_table else FORMATS
        return any(has_mark(path, f",{form}".encode()) for form in forms)

    with ExitStack() as stack:
        Outputs(tables, is_ours, way_out=_WAY_OUT).close()  # each sweep holds its own
        timing_file = stack.enter_context(Outputs([timing_table], is_ours, way_out=_WAY_OUT))
        pictures = [[t.with_suffix(".png"), t.with_suffix(".pdf")] for t in (*tables, timing_table)]
        *plots, timing_plot = (
            stack.enter_context(FigureFiles(paths, "sweep")) for paths in pictures
        )
        for figure, table, plot in zip(FIGURES, tables, plots, strict=True):
            kind, antennas, snr_db, methods, precision, budget = figure
            result = run_sweep(
                kind,
                antennas=antennas,
                snr_db=snr_db,
                methods=methods,
                radius=PAPER_RADIUS,
                precision=precision,
                max_blocks=max(round(effort * budget), 2),
                **arguments.keywords(args, sweep) | {"out": table},
            )
            print(result.table(), end="\n\n", flush=True)
            plot.save(result.plot())

        seed = result.settings.seed
        timings = complexity.measure_complexity(seed, min(effort, 1.0))
        print(complexity.complexity_table(timings))
        draft = timing_file.draft(timing_table)
        draft.write(complexity.complexity_csv(timings, seed))
        timing_plot.save(complexity.draw_complexity(timings))
        timing_file.publish({timing_table: draft})
    print(f"wrote the figures and their CSV files to {printable(args.out)}", file=sys.stderr)
    return 0
