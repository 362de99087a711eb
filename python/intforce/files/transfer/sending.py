"""A file as a two-antenna SigMF recording."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..._version import __version__
from ...dsp.burst import modulate_burst
from ..outputs import folder_of, free_bytes, naming, replacing
from ..recordings.datatypes import Samples
from ..recordings.sigmf_metadata import COLLECTION, DATA, EXTENSION_NAME, META
from .framing import VERSION, Transfer, split

SIGMF_VERSION = "1.2.6"
EXTENSION = {"name": EXTENSION_NAME, "version": "1.1.0", "optional": True}


@dataclass(frozen=True)
class Modulation:
    """The arguments of `modulate_burst` that `intforce send` offers."""

    order: int
    code: str
    precoder: str
    retrain: int

    def burst(self, payload: bytes, sequence: int) -> Samples:
        return modulate_burst(payload, sequence, **asdict(self))


def recording_paths(name: str | Path) -> tuple[Path, Path]:
    """NAME.sigmf-meta and NAME.sigmf-data; NAME may already end in either suffix."""
    if Path(name).name in ("", "..") or str(name).endswith("/"):
        raise ValueError(f"{name!r} is a folder; give the recording a name")
    path = Path(name)
    base = path.with_suffix("") if path.suffix in (META, DATA, COLLECTION, ".sigmf") else path
    return Path(f"{base}{META}"), Path(f"{base}{DATA}")


def transmission(
    stream: IO[bytes], transfer: Transfer, modulation: Modulation, gap: int
) -> Iterator[Samples]:
    """For each packet, its burst (2, samples) with `gap` zeros around it, half on either side."""
    for packet in split(stream, transfer):
        burst = modulation.burst(packet.pack(), packet.index)
        yield np.pad(burst, ((0, 0), (gap // 2, gap - gap // 2)))


def check_room(data_path: Path, transfer: Transfer, repeat: int, first_burst: Samples) -> None:
    """Refuse, before it is written, a recording that the disk cannot hold."""
    least = (transfer.packets - 1) * repeat * first_burst.nbytes  # the last packet is shorter
    if (folder := folder_of(data_path)) and least > (free := free_bytes(folder)):
        raise ValueError(f"{data_path} needs over {least:,} bytes, and {folder} has {free:,} free")


def write_recording(
    name: str | Path,
    bursts: Iterator[Samples],
    sample_rate: float,
    transfer: Transfer,
    modulation: Modulation,
    progress: Callable[[], object],
) -> int:
    """Write the bursts as interleaved cf32_le; return the number of samples per antenna."""
    meta_path, data_path = recording_paths(name)
    digest, length = hashlib.sha512(), 0
    with replacing(meta_path) as meta_file, replacing(data_path) as data_file:
        for burst in bursts:
            raw = burst.T.astype("<c8").tobytes()
            data_file.write(raw)
            digest.update(raw)
            length += burst.shape[1]
            progress()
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
                **{f"intforce:{name}": value for name, value in asdict(modulation).items()},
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
        with naming(meta_path):  # it must fail before the new samples replace the old
            meta_file.write(f"{json.dumps(metadata, indent=4)}\n".encode())
            meta_file.flush()
    return length
