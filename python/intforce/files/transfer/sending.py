"""A file as a two-antenna SigMF recording."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._version import __version__
from ...dsp.burst import modulate_burst
from ...dsp.burst.waveform import DEFAULT_MCS, MCS_RETRAIN, OLDER_SETTINGS, check_format
from ..outputs import Outputs, folder_of, free_bytes, has_mark
from ..recordings.datatypes import Samples
from ..recordings.sigmf_metadata import COLLECTION, DATA, EXTENSION_NAME, META
from .framing import VERSION, Packet, Transfer, digest_of, split

SIGMF_VERSION = "1.2.6"
EXTENSION = {"name": EXTENSION_NAME, "version": "1.2.0", "optional": True}
_SAMPLE_BYTES = 16  # two antennas of cf32_le

Modulation = dict[str, Any]
"""Keywords of `modulate_burst`."""


def with_defaults(modulation: Modulation) -> Modulation:
    """All that the metadata says of a format. A ValueError if the waveform does not have it."""
    check_format(**modulation)
    if modulation.keys() & OLDER_SETTINGS:
        return {"order": 4, "code": "none", "precoder": "none", "retrain": 0} | modulation
    return {"mcs": DEFAULT_MCS, "retrain": MCS_RETRAIN} | modulation


def recording_paths(name: str | Path) -> tuple[Path, Path]:
    """NAME.sigmf-meta and NAME.sigmf-data; NAME may already end in either suffix."""
    if Path(name).name in ("", "..") or str(name).endswith("/"):
        raise ValueError(f"{name!r} is a folder; give the recording a name")
    path = Path(name)
    base = (
        path.with_suffix("") if path.suffix.lower() in (META, DATA, COLLECTION, ".sigmf") else path
    )
    return Path(f"{base}{META}"), Path(f"{base}{DATA}")


def claim_recording(name: str, source: Path, overwrite: bool) -> Outputs:
    """The two files of `name`, unless they are another's or `receive` would take others for it."""
    meta, data = recording_paths(name)
    for rival in filter(Path.is_file, (Path(name), Path(name + COLLECTION))):
        if rival not in (meta, data) and not rival.samefile(source):
            raise ValueError(
                f"{rival} exists, and `intforce receive {name}` would read it in place of {meta}; "
                "choose another name"
            )

    def replaceable(path: Path) -> bool:
        if overwrite or not has_mark(meta, b'"intforce:framing"'):
            return overwrite
        if path == meta:
            return True
        with data.open("rb") as stream:  # a recorder may have written over the samples alone
            return has_mark(meta, digest_of(stream, "sha512").hex().encode())

    return Outputs([meta, data], replaceable, [source], "choose another name, or give --overwrite")


def transmission(
    stream: IO[bytes], transfer: Transfer, modulation: Modulation, gap: int
) -> Iterator[Samples]:
    """For each packet, its burst (2, samples) with `gap` zeros around it, half on either side."""
    for packet in split(stream, transfer):
        burst = modulate_burst(packet.pack(), packet.index, **modulation)
        yield np.pad(burst, ((0, 0), (gap // 2, gap - gap // 2)))


def check_room(
    data_path: Path, transfer: Transfer, modulation: Modulation, gap: int, repeat: int
) -> None:
    """Refuse, before it is written, a recording that the disk cannot hold."""
    packets = (Packet(transfer, i, bytes(transfer.bytes_in(i))) for i in (0, transfer.packets - 1))
    full, last = (modulate_burst(p.pack(), 0, **modulation).shape[1] + gap for p in packets)
    needed = ((transfer.packets - 1) * full + last) * repeat * _SAMPLE_BYTES
    if (folder := folder_of(data_path)) and needed > (free := free_bytes(folder)):
        raise ValueError(f"{data_path} needs {needed:,} bytes, and {folder} has {free:,} free")


def write_recording(
    meta: IO[bytes],
    data: IO[bytes],
    bursts: Iterable[Samples],
    sample_rate: float,
    transfer: Transfer,
    modulation: Modulation,
) -> int:
    """Write the bursts as interleaved cf32_le; return the number of samples per antenna."""
    digest, length = hashlib.sha512(), 0
    for burst in bursts:
        raw = burst.T.astype("<c8").tobytes()
        data.write(raw)
        digest.update(raw)
        length += burst.shape[1]
    metadata = {
        "global": {
            "core:version": SIGMF_VERSION,
            "core:datatype": "cf32_le",
            "core:num_channels": 2,
            "core:offset": 0,
            "core:sample_rate": sample_rate,
            "core:sha512": digest.hexdigest(),
            "core:recorder": f"gr-intforce {__version__}",
            "core:description": "A file as two-stream OFDM bursts, one channel per antenna",
            "core:extensions": [EXTENSION],
            "intforce:framing": VERSION,
            "intforce:file": transfer.id,
            "intforce:packets": transfer.packets,
            **{f"intforce:{name}": value for name, value in modulation.items()},
        },
        "captures": [{"core:sample_start": 0}],
        # One annotation over everything lets a reader see that the data was cut. One for each
        # burst would make the metadata, and the memory to parse it, grow with the file.
        "annotations": [
            {
                "core:sample_start": 0,
                "core:sample_count": length,
                "core:label": "intforce file transfer",
            }
        ],
    }
    meta.write(f"{json.dumps(metadata, indent=4)}\n".encode())
    return length
