"""The packet log: one line of strict JSON for each burst."""

import json
import math
from pathlib import Path

import numpy as np

from ...dsp.burst import Burst
from ..outputs import Outputs
from ..recordings.tracks import Recording
from ..recordings.tuning import Tuning
from .framing import Packet

VERSION = 1
_HEADER = ("sequence", "mcs", "order", "code", "precoder", "retrain", "length")
_FIGURES = ("snr_db", "best_mcs", "evm_db", "channel_change_db", "carrier_offset")
_START = b'{"version": 1, "sample_offset": '


class PacketLog(Outputs):
    """A failure to write is kept in `error`, so that the file can still arrive.

    An earlier log stays until `finish`. But a pipe may never end, and cannot be read again, so its
    log appears with the first line. So does a log that replaces nothing.
    """

    def __init__(self, path: Path, recording: Recording, overwrite: bool) -> None:
        self.error: OSError | None = None
        way_out = "choose another name, or give --overwrite"
        super().__init__([path], lambda _: overwrite or _is_log(path), way_out=way_out)
        self._path, self._stream = path, self.draft(path)
        self._is_live, self._is_published = recording.is_piped or not path.exists(), False

    def add(self, line: str) -> None:
        if self.error is None:
            try:
                self._stream.write(line.encode())
                self._stream.flush()
                if self._is_live and not self._is_published:
                    self.publish({self._path: self._stream})
                    self._is_published = True
            except OSError as error:
                self.error = error

    def finish(self) -> None:
        """The whole recording has been read. If it had no burst, the log is an empty file."""
        self._is_live = True
        self.add("")


def _is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def log_line(
    burst: Burst, packet: Packet | None, recording: Recording, tuning: Tuning, with_channel: bool
) -> str:
    """What is unknown or not finite is null, since JSON has no NaN."""
    rate, start = tuning.sample_rate, burst.offset * tuning.step
    entry = {
        "version": VERSION,
        "sample_offset": round(start),
        "samples": burst.samples and round(burst.samples * tuning.step),
        "time": recording.elapsed(start) / rate if rate else None,
        "header_ok": burst.header_ok,
        "crc_ok": burst.crc_ok,
        **{name: getattr(burst, name) for name in (*_HEADER, *_FIGURES)},
        "carrier_offset_hz": burst.carrier_offset * rate / tuning.step if rate else None,
        "file": packet.transfer.id if packet else None,
        "packet": packet.index if packet else None,
        "packets": packet.transfer.packets if packet else None,
    }
    if with_channel:
        H = burst.H
        known = H is not None and np.isfinite(H).all()
        entry["channel"] = np.stack([H.real, H.imag], axis=-1).tolist() if known else None
    unknown = (k for k, v in entry.items() if isinstance(v, float) and not math.isfinite(v))
    return json.dumps(entry | dict.fromkeys(unknown), allow_nan=False) + "\n"
