"""`intforce receive`: a file from the recordings of two or more antennas."""

import argparse
import re
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from tqdm import tqdm

from ..analysis.reception import Reception, name_missing
from ..dsp.checks import METHODS
from ..files.outputs import check_outputs
from ..files.recordings.reader import open_recording
from ..files.recordings.tracks import Recording
from ..files.recordings.tuning import tuning_for
from ..files.text import printable
from ..files.transfer.assembly import Assembly, Collector
from ..files.transfer.packet_log import PacketLog
from . import arguments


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
        help="SigMF (recording, collection or archive), WAV, File Meta Sink, .npy or headerless "
        "samples, these also from a FIFO or - for standard input; "
        "one with all antennas, or one for each",
    )
    add("-o", "--output", metavar="FILE", type=_output, required=True, help="the file to write")
    add(
        "--method",
        type=str.lower,
        choices=METHODS,
        default="clll-svd",
        help="receiver (default: clll-svd)",
    )
    add("--packets", metavar="LOG.jsonl", type=_output, help="write a line of JSON for each burst")
    add("--log-channel", action="store_true", help="add each burst's channel to the log")
    add("--select", metavar="ID", default="", help="of several files, the one with this id")
    add_recording_arguments(parser)


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `receive` and `analyze` share."""
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    add = parser.add_argument_group(
        "recordings that are wider than the signal, or off centre"
    ).add_argument
    for flag, meaning in {
        "--sample-rate": "the recording's, such as 4M, where the file does not say",
        "--signal-rate": "the transmitter's (default: the recording's)",
        "--offset": "where the signal's centre lies in the recording, such as -2.7M",
    }.items():
        add(flag, metavar="HZ", type=arguments.hertz, help=meaning)
    add("--swap-iq", action="store_true", help="exchange I and Q first, for a mirrored spectrum")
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
    tuning = tuning_for(
        recording, args.sample_rate, args.signal_rate, args.offset or 0.0, args.swap_iq
    )
    outputs = [path for path in (args.output, args.packets) if path]
    check_outputs(outputs, [*recording.paths, *map(Path, args.recordings)])
    say = _Messages()
    say(recording.notes)

    with ExitStack() as stack:
        collector = stack.enter_context(closing(Collector(args.output)))
        log = None
        if args.packets:
            log = stack.enter_context(closing(PacketLog(args.packets, tuning, args.log_channel)))
        reception = Reception(recording, tuning, args.method, collector, args.select.lower())
        interrupted = not _decode(reception, recording, log, args, say)
        say([*recording.notes, reception.summary(), *reception.ignored()])
        assembly, failure = reception.chosen(), log and log.error
        intact = assembly is not None and assembly.intact()
        if not reception.first_whole and (intact or not failure):
            say(_keep(assembly, args.output))
        if failure:
            raise failure
        if interrupted:
            raise KeyboardInterrupt
        if not intact:
            say(reception.cause())
    return 0 if intact else 1


class _Messages:
    """Prints each line once, on stderr, so that the file or the log can go to /dev/stdout."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, lines: Iterable[str | None]) -> None:
        for line in lines:
            if line and line not in self._said:
                self._said.add(line)
                tqdm.write(printable(line), file=sys.stderr)


def _decode(
    reception: Reception,
    recording: Recording,
    log: PacketLog | None,
    args: argparse.Namespace,
    say: _Messages,
) -> bool:
    """Go through the recording; False if the user cuts that short."""
    hidden = None if args.progress is None else not args.progress
    bar = tqdm(total=recording.length, unit="S", unit_scale=True, disable=hidden, leave=False)
    written = False
    try:
        with bar, _ending_as_ctrl_c():
            for burst, packet in reception.run(lambda samples: bar.update(samples - bar.n)):
                if log:
                    log.add(burst, packet)
                if reception.first_whole and not written:
                    say(_keep(reception.first_whole, args.output))
                    written = True
    except KeyboardInterrupt:
        if not written:
            reception.first_whole = None
        return False
    if log:
        log.finish()
    return True


@contextmanager
def _ending_as_ctrl_c() -> Iterator[None]:
    """Scripts end an endless pipe with `timeout` or `kill`, which should keep what arrived."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _keep(assembly: Assembly | None, output: Path) -> list[str]:
    """Write what arrived, and return the lines that say what it is."""
    if assembly is None:
        return [f"no packet of a file arrived, so {output} was not written"]
    transfer, intact = assembly.transfer, assembly.intact()
    assembly.save(output)
    wrote = (
        f"wrote {output}: file {transfer.id}, {transfer.size:,} bytes, "
        f"{assembly.received:,} of {transfer.packets:,} packets"
    )
    if intact:
        return [f"{wrote}, SHA-256 matches"]
    if assembly.complete:
        return [f"{wrote}, but it is damaged: its SHA-256 is not the sender's"]
    return [f"{wrote}, zeros for the rest", f"missing packets: {name_missing(assembly)}"]


def _output(name: str) -> Path:
    return Path("/dev/stdout" if name == "-" else name)
