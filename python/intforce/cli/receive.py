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
from ..files.method_files import named_method
from ..files.outputs import check_outputs
from ..files.recordings.reader import open_recording
from ..files.recordings.tuning import tuning_for
from ..files.text import printable
from ..files.transfer.assembly import Assembly, Collector
from ..files.transfer.packet_log import PacketLog, log_line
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
    add(
        "-o",
        "--output",
        metavar="FILE",
        type=_output,
        required=True,
        help="the file to write; one that is not intact becomes FILE.partial",
    )
    add(
        "--method",
        default="clll-svd",
        help=f"one of {', '.join(METHODS)}, or FILE.py:FUNCTION (default: clll-svd)",
    )
    add("--packets", metavar="LOG.jsonl", type=_output, help="write a line of JSON for each burst")
    add("--overwrite", action="store_true", help="let the log replace a file that is not a log")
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
        help="fc32 (complex64, the default), fc64, sc16, sc8, or a complex SigMF datatype; "
        "it also overrides SigMF's metadata",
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
    method = named_method(args.method)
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
        log = args.packets and PacketLog(args.packets, recording, args.overwrite)
        if log:
            stack.callback(log.close)
        reception = Reception(recording, tuning, method, collector, args.select.lower())
        files, interrupted = _Files(collector, args.output, say), False
        hidden = None if args.progress is None else not args.progress
        bar = tqdm(total=recording.length, unit="S", unit_scale=True, disable=hidden, leave=False)
        try:
            with bar, _ending_as_ctrl_c():
                for burst, packet in reception.run(lambda samples: bar.update(samples - bar.n)):
                    if log:
                        log.add(log_line(burst, packet, recording, tuning, args.log_channel))
                    if recording.is_piped:  # which may never end
                        files.write(filter(Assembly.intact, collector.ranked()))
            if log:
                log.finish()
        except KeyboardInterrupt:
            interrupted = True

        say([*recording.notes, *reception.summary()])
        found = collector.ranked()
        if not recording.is_piped:  # so it can be read again for the others
            say(map(_also_found, found[1:]))
            del found[1:]
        files.write(found)
        if not (found or files.intact):
            say([f"no packet of a file arrived, so {args.output} was not written"])
        if log and log.error:
            raise log.error
        if interrupted:
            raise KeyboardInterrupt
        if not files.intact:
            say(reception.cause(found[0] if found else None))
    return 0 if files.intact and not files.unwritten else 1


class _Messages:
    """Prints each line once, on stderr, so that the file or the log can go to /dev/stdout."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, lines: Iterable[str | None]) -> None:
        for line in lines:
            if line and line not in self._said:
                self._said.add(line)
                tqdm.write(printable(line), file=sys.stderr)


class _Files:
    """Writes files, and says what each is."""

    def __init__(self, collector: Collector, output: Path, say: _Messages) -> None:
        self.intact = self.unwritten = 0  # of the files that arrived whole
        self._collector, self._output, self._say = collector, output, say

    def write(self, assemblies: Iterable[Assembly]) -> None:
        for assembly in assemblies:
            transfer, intact = assembly.transfer, assembly.intact()
            self.intact += intact
            path = self._collector.save(assembly)
            self.unwritten += intact and not path
            done = (
                f"wrote {path}" if path else f"{self._output} takes one file, so this one is lost"
            )
            line = (
                f"{done}: file {transfer.id}, {transfer.size:,} bytes, "
                f"{assembly.received:,} of {transfer.packets:,} packets"
            )
            if intact:
                self._say([f"{line}, SHA-256 matches"])
            elif assembly.complete:
                self._say([f"{line}, but it is damaged: its SHA-256 is not the sender's"])
            else:
                missing = f"missing packets: {name_missing(assembly)}"
                self._say([f"{line}, zeros for the rest", missing])


def _also_found(other: Assembly) -> str:
    return (
        f"also found {other.received} of {other.transfer.packets} packets of another file, of "
        f"{other.transfer.size:,} bytes; --select {other.transfer.id} writes that one"
    )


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


def _output(name: str) -> Path:
    return Path("/dev/stdout" if name == "-" else name)
