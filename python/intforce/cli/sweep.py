# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce sweep`: error rates, achievable rates or throughput against SNR."""

import argparse
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..dsp.own_choice import InvalidAWarning
from ..dsp.work_limit import WorkLimitWarning
from ..files.text import printable
from ..sim.options import FRAME_SYMBOLS, OFDM_SYMBOLS, UNCODED_SYMBOLS
from ..sim.results import SweepResult
from ..sim.settings import BASELINES, KINDS, LINK
from ..sim.sweeps import DEFAULT_METHODS, DEFAULT_PRECISION, sweep
from . import arguments
from .arguments import count


def pilots(text: str) -> int | float | str:
    """A count, or the word for the packet link's training."""
    return LINK if text.lower() == LINK else count(text)


def add_run_arguments(parser: argparse.ArgumentParser, overwrite: str) -> None:
    """The flags that `sweep` and `paper` share. `overwrite` is the help for that flag."""
    add = parser.add_argument_group("running").add_argument
    add("--seed", type=count, default=0, metavar="N", help="decides every draw (default: 0)")
    add("--overwrite", action="store_true", help=overwrite)
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    arguments.add_progress(add)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Each flag stands for a keyword of `sweep`, whose defaults apply."""
    parser.add_argument(
        "kind",
        type=str.lower,
        choices=KINDS,
        help="bit errors, frame errors, achievable rates, or what the best mcs delivers",
    )

    add = parser.add_argument_group("link").add_argument
    add("--antennas", metavar="RxT", help="the smaller count is the transmitter's (default: 2x2)")
    add("--mcs", type=count, metavar="N", help="a 1,500-byte frame of the packet link, 1 to 9")
    arguments.add_format(add, "none for ber, for fer cc-1/2, or cc-3/4 above 16-QAM")
    add(
        "--snr",
        dest="snr_db",
        metavar="DB",
        help="FIRST:LAST:STEP or single values, with commas between (default: 0:30:5)",
    )
    add(
        "--methods",
        metavar="LIST",
        help=f"of {arguments.METHOD_CHOICES} (default: {DEFAULT_METHODS})",
    )
    add(
        "--baselines",
        type=str.lower,
        metavar="LIST",
        help=f"conventional coded links: {', '.join(BASELINES)} or none "
        "(default: both, but ml-joint only where it is quick)",
    )
    add(
        "--symbols",
        type=count,
        metavar="N",
        help=f"vectors to a block (default: {UNCODED_SYMBOLS}, or {FRAME_SYMBOLS} in a frame, "
        f"or {OFDM_SYMBOLS} across subcarriers)",
    )
    add(
        "--pilots",
        type=pilots,
        metavar="N|link",
        help="estimate the channel from N, or as the packet link does (default: 0, known)",
    )
    add("--delta", type=float, help="Lovász constant of the reductions (default: 0.75)")
    add("--radius", type=float, help="limit on the rows that exhaustive tries; the paper's is 8")
    add("--work-limit", type=count, metavar="N", help="limit on the steps of each exact search")

    add = parser.add_argument_group("channel (default: Rayleigh)").add_argument
    add("--k-factor", type=float, metavar="K", help="Rician K, as a power ratio")
    add(
        "--tx-correlation", type=float, metavar="RHO", help="between neighbouring transmit antennas"
    )
    add("--rx-correlation", type=float, metavar="RHO", help="between neighbouring receive antennas")
    add(
        "--delay-spread",
        type=float,
        metavar="SAMPLES",
        help="add echoes, and lay each frame across the packet link's 48 subcarriers",
    )
    arguments.add_channel_file(add)
    add(
        "--wideband",
        action=argparse.BooleanOptionalAction,
        help="whether the file's last axis besides the antennas is frequency",
    )
    add(
        "--no-normalize",
        dest="normalize",
        action="store_false",
        help="keep the file's scale instead of making the mean power 1",
    )

    add = parser.add_argument_group("stopping and output").add_argument
    add(
        "--precision",
        type=float,
        metavar="P",
        help="an SNR stops when each 95%% interval is within this share of its value "
        f"(default: {DEFAULT_PRECISION['ber']}; {DEFAULT_PRECISION['rate']} for rate, "
        f"{DEFAULT_PRECISION['throughput']} for throughput)",
    )
    add(
        "--max-blocks",
        type=count,
        metavar="N",
        help="or after N fading blocks (default: by the link's size; on 2x2, 5e6, or 2e5 for fer)",
    )
    add("--outage", type=float, metavar="P", help="probability for outage rates (default: 0.01)")
    add(
        "-o",
        "--out",
        type=arguments.path,
        metavar="FILE.csv",
        help="save here, and resume from here",
    )
    add(
        "--plot",
        type=arguments.path,
        action="append",
        metavar="FILE",
        help="a .png, .pdf or .svg; may be repeated (default: FILE.png and FILE.pdf beside --out)",
    )
    add("--no-plot", action="store_true", help="draw nothing")
    add("--title", help="of the plot; '' for none (default: the link's settings)")
    add_run_arguments(parser, "start afresh, and replace whatever --out and --plot name")


def run_sweep(kind: str, **options: Any) -> SweepResult:
    """`sweep`, with the notes that a person at a terminal needs."""
    try:
        with warnings.catch_warnings():  # the table reports these
            for category in WorkLimitWarning, InvalidAWarning:
                warnings.simplefilter("ignore", category)
            return sweep(kind, **options)
    except KeyboardInterrupt:
        if options.get("out") is None:
            note = "with --out FILE.csv a sweep keeps its work and can be resumed"
        else:
            without = ", without --overwrite," if options.get("overwrite") else ""
            note = f"{options['out']} has the work so far; the same command{without} resumes it"
        print(f"interrupted: {printable(note)}", file=sys.stderr)
        raise


def _plot_paths(args: argparse.Namespace) -> list[Path]:
    if args.no_plot:
        return []
    if args.plot or args.out is None:
        return args.plot or []
    return [args.out.with_suffix(suffix) for suffix in (".png", ".pdf")]


def run(args: argparse.Namespace) -> int:
    """Run the sweep, print its table, and draw it."""
    plots, options = _plot_paths(args), arguments.keywords(args, sweep)
    if args.methods is not None:
        options["methods"] = arguments.method_list(args.methods)
    with ExitStack() as stack:
        if plots:
            from ..files.figures import FigureFiles

            # --overwrite does not reach the plots that lie beside the CSV file unasked.
            named = args.overwrite and bool(args.plot)
            files = stack.enter_context(FigureFiles(plots, "sweep", named))
        result = run_sweep(**options)
        print(result.table())
        if plots:
            files.save(result.plot(title=args.title))
    if written := [printable(path) for path in (args.out, *plots) if path is not None]:
        print("wrote", ", ".join(written), file=sys.stderr)
    return 0
