"""`intforce receive`: a file from the recordings of two or more antennas."""

import argparse
import re
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from ..analysis.reception import Reception, name_missing
from ..files.method_files import FileMethod, named_method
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
        "-o",
        "--output",
        metavar="FILE",
        type=_output,
        required=True,
        help="the file to write; one that is not intact becomes FILE.partial",
    )
    add("--method", default="clll-svd", help=f"{arguments.METHOD_CHOICES} (default: clll-svd)")
    add("--packets", metavar="LOG.jsonl", type=_output, help="write a line of JSON for each burst")
    add("--overwrite", action="store_true", help="let the log replace a file that is not a log")
    add("--log-channel", action="store_true", help="add each burst's channel to the log")
    add("--select", metavar="ID", default="", help="of several files, the one with this id")
    add_recording_arguments(
        parser,
        "SigMF (recording, collection or archive), WAV, File Meta Sink, .npy or headerless "
        "samples, these also from a FIFO or - for standard input",
    )


def add_recording_arguments(parser: argparse.ArgumentParser, kinds: str) -> None:
    """What `receive` and `analyze` share. Each stands for a keyword of `analyze`."""
    several = f"{kinds}; one with all antennas, or one for each"
    parser.add_argument("recordings", metavar="RECORDING", nargs="+", help=several)
    arguments.add_progress(parser.add_argument)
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
        dest="sample_format",
        metavar="FORMAT",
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
    recording = open_recording(args.recordings, **arguments.keywords(args, open_recording))
    tuning = tuning_for(recording, **arguments.keywords(args, tuning_for))
    outputs = [path for path in (args.output, args.packets) if path]
    code = [method.path] if isinstance(method, FileMethod) else []
    check_outputs(outputs, [*recording.paths, *map(Path, args.recordings), *code])
    _say(dict.fromkeys(recording.notes))
    notes_said = len(recording.notes)

    with ExitStack() as stack:
        collector = stack.enter_context(Collector(args.output))
        if log := args.packets and PacketLog(args.packets, recording, args.overwrite):
            stack.push(log)
        # Scripts end an endless pipe with `timeout` or `kill`, which should keep what arrived.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        reception = Reception(recording, tuning, method, collector, args.select.lower())
        interrupted, hidden = False, not args.progress
        bar = tqdm(total=recording.length, unit="S", unit_scale=True, disable=hidden, leave=False)
        try:
            with bar:
                for burst, packet in reception.run(lambda samples: bar.update(samples - bar.n)):
                    if log:
                        log.add(log_line(burst, packet, recording, tuning, args.log_channel))
                    if recording.is_piped:  # which may never end
                        _say(_save(collector, filter(Assembly.intact, collector.ranked())))
            if log:
                log.finish()
        except KeyboardInterrupt:
            interrupted = True

        _say([*dict.fromkeys(recording.notes[notes_said:]), *reception.summary()])
        found = collector.ranked()
        if not recording.is_piped:  # so it can be read again for the others
            _say(map(_also_found, found[1:]))
            del found[1:]
        _say(_save(collector, found))
        if not (found or collector.intact):
            _say([f"no packet of a file arrived, so {args.output} was not written"])
        if log and log.error:
            raise log.error
        if interrupted:
            raise KeyboardInterrupt
        if not collector.intact:
            _say(reception.cause(found[0] if found else None))
    return 0 if collector.intact and not collector.unwritten else 1


def _say(lines: Iterable[str]) -> None:
    """On stderr, so that the file or the log can go to /dev/stdout."""
    for line in filter(None, lines):
        tqdm.write(printable(line), file=sys.stderr)


def _save(collector: Collector, assemblies: Iterable[Assembly]) -> Iterator[str]:
    """Writes the files, and says what each is."""
    for assembly in assemblies:
        transfer, path = assembly.transfer, collector.save(assembly)
        done = f"wrote {path}" if path else "the output takes one file, so this one is lost"
        line = (
            f"{done}: file {transfer.id}, {transfer.size:,} bytes, "
            f"{assembly.received:,} of {transfer.packets:,} packets"
        )
        if assembly.intact():
            yield f"{line}, SHA-256 matches"
        elif assembly.complete:
            yield f"{line}, but it is damaged: its SHA-256 is not the sender's"
        else:
            yield f"{line}, zeros for the rest"
            yield f"missing packets: {name_missing(assembly)}"


def _also_found(other: Assembly) -> str:
    return (
        f"also found {other.received} of {other.transfer.packets} packets of another file, of "
        f"{other.transfer.size:,} bytes; --select {other.transfer.id} writes that one"
    )


def _output(name: str) -> Path:
    return Path("/dev/stdout" if name == "-" else name)
