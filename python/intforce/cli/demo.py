# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce demo`: sends a file through the 2×2 flowgraph and compares the receivers."""

import argparse
import contextlib
import math
from pathlib import Path

import numpy as np
from gnuradio import gr

from ..dsp.checks import real_number, whole_number
from ..dsp.methods import name_of, row_of
from ..files.method_files import FileMethod
from ..files.outputs import Outputs
from ..files.text import printable
from ..sim.options import by_name, measured_channels
from ..sim.own_methods import Watched
from . import arguments
from .demo_link import ANTENNAS, PAYLOAD, PILOTS, Link, Score

DEFAULT_FILE = Path(__file__).parents[1] / "LICENSE"
# IF's errors come from rare deep fades, so a steady BER takes this many channels.
ENOUGH_INTERVALS = 20_000
ENOUGH_SPOILT = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the demo's arguments to `parser`."""
    add = parser.add_argument
    add(
        "file", nargs="?", metavar="FILE", help="any file, or - for stdin (default: the GPL's text)"
    )
    add(
        "-o",
        "--output",
        type=arguments.path,
        metavar="FILE",
        help="save what the first method received",
    )
    add("--overwrite", action="store_true", help="let --output replace an existing file")
    add("--snr", type=float, default=20.0, metavar="DB", help="default: 20")
    arguments.add_format(add)
    parser.set_defaults(order=4, code="none", precoder="none")
    add(
        "--methods",
        default="clll-svd,mmse,zf",
        metavar="A,B",
        help=f"of {arguments.METHOD_CHOICES} (default: %(default)s)",
    )
    add(
        "--repeat",
        type=arguments.count,
        metavar="N",
        help="send the file N times, for steadier figures",
    )
    add("--seed", type=int, default=1, help="of the channels and the noise (default: 1)")
    arguments.add_channel_file(add)


def counted(number: int, noun: str) -> str:
    """The number with its noun, singular or plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def build_link(args: argparse.Namespace) -> Link:
    """The link that the arguments describe."""
    seed = whole_number("--seed", args.seed, 0, 2**32 - 1)
    channels = measured_channels(
        args.channels,
        ANTENNAS,
        ANTENNAS,
        variable=args.channel_variable,
        axes=args.channel_axes,
        keep_all=args.keep_all,
        skip_padded=args.skip_padded,
    )
    if channels is not None:
        # Neighbours are alike, and a short file should meet a fair sample of the measurement.
        channels = np.random.default_rng(seed).permutation(channels)
    snr_db = real_number("--snr", args.snr, -200, math.inf)
    return Link(args.order, args.code, args.precoder, snr_db, seed, channels)


def print_link(link: Link, channel_file: str, intervals: int) -> None:
    """Say what the file went through."""
    code = "uncoded" if link.code == "none" else link.code
    if link.precoder != "none":
        code += f", {link.precoder} precoder"
    print(f"Link     2x2, {link.order}-QAM, {code}, SNR {link.snr_db:g} dB")
    print(
        f"         H and the noise are estimated from {PILOTS} of every {PILOTS + PAYLOAD} samples"
    )
    if link.channels is None:
        print(f"Channel  Rayleigh fading, {counted(intervals, 'interval')}, each with its own draw")
    else:
        used = min(intervals, len(link.channels))
        print(f"Channel  {used:,} of the {len(link.channels):,} matrices in {channel_file}")


def print_table(link: Link, scores: list[Score]) -> None:
    """Print each method's errors, and time its receiver."""
    row = "{:<18}{:>12}{:>11}{:>18}{:>10}{:>9}".format
    print()
    print(row("receiver", "bit errors", "BER", "intact intervals", "Mbit/s", "MS/s"))
    for score in scores:
        rate = link.receiver_speed(score.method)
        method = row_of(score.method)
        cells = [
            f"IF ({method.name})" if method.integer_forcing else method.name.upper(),
            f"{score.bit_errors:,}",
            f"{score.bit_errors / score.bits:.2e}",
            f"{math.floor(1e4 * score.intact_intervals / score.intervals) / 1e4:.2%}",
            f"{rate * link.bytes_per_interval * 8 / 1e6:.1f}",
            f"{rate * (PILOTS + PAYLOAD) / 1e6:.1f}",
        ]
        print(row(*cells), flush=True)
    print("\nThroughput is that of each receiver alone on this machine; MS/s is per antenna.")


def compare(args: argparse.Namespace) -> None:
    """Send the file and print the comparison."""
    named = by_name(arguments.method_list(args.methods) or [""])
    methods = [Watched(method) if callable(method) else method for method in named.values()]
    link = build_link(args)
    path = DEFAULT_FILE if args.file is None else Path(args.file)
    name = {None: "the text of the GPL", "-": "standard input"}.get(args.file, args.file)
    if args.repeat is not None:
        repeat = whole_number("--repeat", args.repeat, 1, 10**9)
    elif args.file is None:
        intervals = max(ENOUGH_INTERVALS, 0 if link.channels is None else len(link.channels))
        repeat = math.ceil(intervals * link.bytes_per_interval / path.stat().st_size)
    else:
        repeat = 1

    with contextlib.ExitStack() as files:
        file = files.enter_context(open(0 if args.file == "-" else path, "rb"))
        if repeat > 1 and not file.seekable():
            raise ValueError(f"--repeat cannot read {name} again; give a regular file")
        paths = [args.output] if args.output else []
        inputs = [Path("/dev/stdin") if args.file == "-" else path]
        inputs += [arguments.path(args.channels)] if args.channels else []
        inputs += [m.path for m in named.values() if isinstance(m, FileMethod)]
        way_out = "choose another name, or replace it with --overwrite"
        outputs = files.enter_context(Outputs(paths, lambda _: args.overwrite, inputs, way_out))
        drafts = {path: outputs.draft(path) for path in paths}
        if not file.peek(1):
            raise ValueError(f"{name} is empty, so there is no error rate to measure")
        scores = link.send(file, methods, repeat, drafts.get(args.output))
        outputs.publish(drafts)

    size, intervals = scores[0].bits // 8 // repeat, scores[0].intervals
    print(f"File     {printable(name)}, {counted(size, 'byte')}, sent {counted(repeat, 'time')}")
    print_link(link, printable(args.channels), intervals)
    for method in methods:
        if isinstance(method, Watched) and method.invalid:
            print(f"Method   {method.complaint()}")
    print_table(link, scores)
    if intervals < ENOUGH_INTERVALS // 10:
        steady = math.ceil(ENOUGH_INTERVALS * link.bytes_per_interval / size)
        print(f"So few intervals make the BER a matter of luck; try --repeat {steady}.")
    elif few := [
        name_of(s.method) for s in scores if intervals - s.intact_intervals < ENOUGH_SPOILT
    ]:
        print(
            f"Under {ENOUGH_SPOILT} intervals had errors with {', '.join(few)}, too few for a "
            "steady BER; `intforce sweep` gives its confidence interval."
        )


def run(args: argparse.Namespace) -> int:
    """Run the demo without the blocks' warnings, which the report sums up."""
    logging = gr.logging()
    level = logging.default_level()
    logging.set_default_level(gr.log_levels.err)
    try:
        compare(args)
    finally:
        logging.set_default_level(level)
    return 0
