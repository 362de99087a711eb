"""`intforce receive`: a file from the recordings of two or more antennas."""

import argparse
import re
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from tqdm import tqdm

from ..dsp.checks import METHODS
from ..files.outputs import check_outputs, folder_of, replacing
from ..files.recordings.formats import format_hint
from ..files.recordings.reader import open_recording
from ..files.recordings.tracks import Recording
from ..files.transfer.assembly import Assembly, Collector
from ..files.transfer.packet_log import log_line
from ..files.transfer.receiving import Reception, name_missing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = (
        "Exit status: 0 if the file arrived intact, 1 if it did not, 2 if the recording or an "
        "argument cannot be used."
    )
    add = parser.add_argument
    add(
        "recordings",
        metavar="RECORDING",
        nargs="+",
        help="SigMF (recording, collection or archive), .npy or headerless samples; "
        "one with all antennas, or one for each",
    )
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="the file to write")
    add("--method", choices=METHODS, default="clll-svd", help="receiver (default: clll-svd)")
    add("--packets", metavar="LOG.jsonl", type=Path, help="write a line of JSON for each burst")
    add("--log-channel", action="store_true", help="add each burst's channel to the log")
    add("--select", metavar="ID", default="", help="of several files, the one with this id")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    add = parser.add_argument_group("headerless files").add_argument
    add(
        "--format",
        help="fc32 (complex64, the default), fc64, sc16, sc8, or a complex SigMF datatype",
    )
    add(
        "--antennas",
        metavar="N",
        type=int,
        help="antennas in each file (default: 2 in a lone file, 1 in each of several)",
    )
    add("--planar", action="store_true", help="antennas follow one another, not interleaved")


def run(args: argparse.Namespace) -> int:
    """Decode the recording and write what arrived."""
    if not re.fullmatch("[0-9a-f]*", args.select.lower()):
        raise ValueError(f"--select {args.select!r} is not an id: the start of the file's SHA-256")
    if args.log_channel and not args.packets:
        raise ValueError("--log-channel needs --packets LOG.jsonl")
    recording = open_recording(args.recordings, args.format, args.antennas, args.planar)
    outputs = [path for path in (args.output, args.packets) if path]
    check_outputs(outputs, [*recording.paths, *map(Path, args.recordings)])
    hints = [hint for t in recording.tracks if t.headerless and (hint := format_hint(t))]
    _say([*recording.notes, *hints])
    recording.notes.clear()

    with closing(Collector(folder_of(args.output))) as collector:
        reception = Reception(recording, args.method, collector, args.select.lower())
        try:
            _decode(reception, recording, args)
        finally:  # what has arrived is kept after Ctrl-C too
            _say([*recording.notes, reception.summary(), *reception.ignored()])
            assembly = next(iter(collector.ranked()), None)
            intact = _keep(assembly, args.output)
        if not intact:
            _say(reception.causes(assembly, format_suspect=bool(hints)))
    return 0 if intact else 1


def _decode(reception: Reception, recording: Recording, args: argparse.Namespace) -> None:
    hidden = None if args.progress is None else not args.progress
    with ExitStack() as stack:
        log = stack.enter_context(args.packets.open("w", buffering=1)) if args.packets else None
        bar = stack.enter_context(
            tqdm(total=recording.length, unit="S", unit_scale=True, disable=hidden, leave=False)
        )
        for burst, packet in reception.run(bar.update):
            if log:
                log.write(log_line(burst, packet, recording.sample_rate, args.log_channel))


def _keep(assembly: Assembly | None, output: Path) -> bool:
    """Write what arrived, say what it is, and return whether it is the file that was sent."""
    if assembly is None:
        _say([f"no packet of a file arrived, so {output} was not written"])
        return False
    with replacing(output) as stream:
        assembly.save(stream)
    transfer, intact = assembly.transfer, assembly.intact()
    wrote = (
        f"wrote {output}: file {transfer.id}, {transfer.size:,} bytes, "
        f"{assembly.received:,} of {transfer.packets:,} packets"
    )
    if intact:
        _say([f"{wrote}, SHA-256 matches"])
    elif assembly.complete:
        _say([f"{wrote}, but it is damaged: its SHA-256 is not the sender's"])
    else:
        _say([f"{wrote}, zeros for the rest", f"missing packets: {name_missing(assembly)}"])
    return intact


def _say(lines: Iterable[str]) -> None:
    # All on stderr, so that the file or the log can go to /dev/stdout.
    for line in dict.fromkeys(lines):
        print(line, file=sys.stderr)
