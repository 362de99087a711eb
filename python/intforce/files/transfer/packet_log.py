"""The packet log: one line of strict JSON for each burst."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..outputs import Outputs
from ..recordings.tracks import Recording
from ..recordings.tuning import Tuning
from .framing import Packet

if TYPE_CHECKING:
    from ...dsp.burst import Burst

VERSION = 1
_START = b'{"version": 1, "sample_offset": '


class PacketLog:
    """A failure to write is kept in `error`, so that the file can still arrive.

    An earlier log stays until `finish`. But a pipe may never end, and cannot be read again, so its
    log appears with the first line. So does a log that replaces nothing.
    """

    def __init__(self, path: Path, recording: Recording, overwrite: bool) -> None:
        self.error: OSError | None = None
        way_out = "choose another name, or give --overwrite"
        self._outputs = Outputs([path], lambda _: overwrite or _is_log(path), way_out=way_out)
        self._path, self._stream = path, self._outputs.draft(path)
        self._is_live, self._is_published = recording.is_piped or not path.exists(), False

    def add(self, line: str) -> None:
        self._write(line, publish=self._is_live)

    def finish(self) -> None:
        """The whole recording has been read. If it had no burst, the log is an empty file."""
        self._write("", publish=True)

    def close(self) -> None:
        self._outputs.close()

    def _write(self, text: str, publish: bool) -> None:
        if self.error is None:
            try:
                self._stream.write(text.encode())
                self._stream.flush()
                if publish and not self._is_published:
                    self._outputs.publish({self._path: self._stream})
                    self._is_published = True
            except OSError as error:
                self.error = error


def _is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def log_line(
    burst: Burst, packet: Packet | None, recording: Recording, tuning: Tuning, with_channel: bool
) -> str:
    """What is unknown or not finite is null, since JSON has no NaN."""
    rate, start = tuning.sample_rate, burst.offset * tuning.step
    signal_rate = rate and rate / tuning.step
    offset = _number(burst.carrier_offset)
    entry = {
        "version": VERSION,
        "sample_offset": round(start),
        "samples": burst.samples and round(burst.samples * tuning.step),
        "time": recording.elapsed(start) / rate if rate else None,
        "header_ok": bool(burst.header_ok),
        "crc_ok": bool(burst.crc_ok),
        "sequence": burst.sequence,
        "mcs": burst.mcs,
        "order": burst.order,
        "code": burst.code,
        "precoder": burst.precoder,
        "retrain": burst.retrain,
        "length": burst.length,
        "snr_db": _number(burst.snr_db),
        "best_mcs": burst.best_mcs,
        "evm_db": _number(burst.evm_db),
        "channel_change_db": _number(burst.channel_change_db),
        "carrier_offset": offset,
        "carrier_offset_hz": offset * signal_rate if signal_rate and offset is not None else None,
        "file": packet.transfer.id if packet else None,
        "packet": packet.index if packet else None,
        "packets": packet.transfer.packets if packet else None,
    }
    if with_channel:
        H = burst.H
        known = H is not None and np.isfinite(H).all()
        entry["channel"] = np.stack([H.real, H.imag], axis=-1).tolist() if known else None
    return json.dumps(entry, allow_nan=False) + "\n"


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
