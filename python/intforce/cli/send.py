"""`intforce send`: a file as a two-antenna SigMF recording."""

import argparse
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from ..dsp.burst.waveform import check_format
from ..dsp.checks import real_number, whole_number
from ..files.recordings.containers import file_blob
from ..files.recordings.tracks import MAX_RATE
from ..files.recordings.tuning import DEFAULT_RATE
from ..files.text import printable
from ..files.transfer.framing import plan_transfer
from ..files.transfer.sending import (
    check_room,
    claim_recording,
    recording_paths,
    transmission,
    with_defaults,
    write_recording,
)
from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="the file to send")
    add(
        "-o",
        "--output",
        metavar="NAME",
        required=True,
        help="write NAME.sigmf-meta and NAME.sigmf-data",
    )
    add("--overwrite", action="store_true", help="replace a recording that `send` did not write")
    add(
        "--mcs",
        metavar="N",
        type=int,
        help="the format, from 1, the sturdiest, to 9, the fastest (default: 1)",
    )
    add(
        "--retrain",
        metavar="N",
        type=int,
        help="for a moving channel, train again every N symbols: 4 to 255, or 0 for never "
        "(default: 16)",
    )
    add(
        "--packet-size",
        metavar="BYTES",
        type=int,
        default=1024,
        help="bytes in a packet, 30 of them framing; 64 to 4096 (default: 1024)",
    )
    add(
        "--gap",
        metavar="SAMPLES",
        type=int,
        default=256,
        help="silence added between bursts (default: 256)",
    )
    add(
        "--repeat",
        metavar="N",
        type=int,
        default=1,
        help="send the file N times, so that later copies fill gaps (default: 1)",
    )
    add(
        "--sample-rate",
        metavar="HZ",
        type=arguments.hertz,
        default=DEFAULT_RATE,
        help="the rate to state in the metadata; the samples suit any (default: 2M)",
    )
    add = parser.add_argument_group(
        "older formats", "Any of these takes the place of --mcs, and makes --retrain 0 by default."
    ).add_argument
    arguments.add_format(add)


def run(args: argparse.Namespace) -> int:
    """Write the recording."""
    gap = whole_number("--gap", args.gap, 0, 10**7)
    repeat = whole_number("--repeat", args.repeat, 1, 10**6)
    sample_rate = real_number("--sample-rate", args.sample_rate, 1, MAX_RATE)
    modulation = with_defaults(arguments.keywords(args, check_format))
    meta, data = recording_paths(args.output)
    source = file_blob(args.file)

    with claim_recording(args.output, args.file, args.overwrite) as outputs, source.open() as file:
        transfer = plan_transfer(file, args.packet_size)
        check_room(data, transfer, modulation, gap, repeat)
        copies = (transmission(file, transfer, modulation, gap) for _ in range(repeat))
        drafts = {path: outputs.draft(path) for path in (meta, data)}
        total = transfer.packets * repeat
        with tqdm(
            chain.from_iterable(copies), total=total, unit="packet", disable=None, leave=False
        ) as bursts:
            length = write_recording(
                drafts[meta], drafts[data], bursts, sample_rate, transfer, modulation
            )
        outputs.publish(drafts)
    print(f"file {transfer.id}: {transfer.size:,} bytes, packets: {transfer.packets:,}")
    print(printable(f"wrote {meta} and {data}: {length:,} samples on 2 antennas"))
    return 0
