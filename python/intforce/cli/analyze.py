# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce analyze`: error rates and figures from a recording, for several receivers."""

import argparse
import sys

from ..analysis.analyzing import DEFAULT_METHODS, analyze
from ..files.text import printable
from ..sim.options import parse_snr
from . import arguments
from .receive import add_recording_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("-o", "--output", metavar="FOLDER", required=True, help="for the tables and the figures")
    add("--sent", metavar="TX", help="the recording that `intforce send` wrote; bit errors need it")
    add(
        "--methods",
        default=DEFAULT_METHODS,
        metavar="LIST",
        help=f"of {arguments.METHOD_CHOICES} (default: {DEFAULT_METHODS})",
    )
    add(
        "--snr",
        metavar="DB",
        help="decode again with noise added, down to each of these mean SNRs: "
        "FIRST:LAST:STEP or single values, with commas between",
    )
    add("--no-plot", action="store_true", help="draw nothing")
    add_recording_arguments(parser, "as for `intforce receive`, but no pipe")


def run(args: argparse.Namespace) -> int:
    """Analyze the recording, print the scores, and save everything."""
    options = arguments.keywords(args, analyze)
    options["methods"] = arguments.method_list(args.methods)
    snr_db = () if args.snr is None else parse_snr(args.snr)
    result = analyze(out=args.output, snr_db=snr_db, plot=not args.no_plot, **options)
    print(result.table(), flush=True)
    notes = [*result.notes, *["bit errors need --sent TX"] * (args.sent is None)]
    start = "summary.csv" if args.no_plot else "overview.png"
    for line in [*notes, f"wrote {args.output}; start with its {start}"]:
        print(printable(line), file=sys.stderr)
    return 0
