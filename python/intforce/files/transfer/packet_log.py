"""The packet log: one line of strict JSON for each burst."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..outputs import folder_of, naming, open_in_place
from ..recordings.tuning import Tuning
from .framing import Packet

if TYPE_CHECKING:
    from ...dsp.burst import Burst

VERSION = 1


class PacketLog:
    """Writes each line at once. A failure is kept in `error`, so that the file can still arrive.

    An earlier log stays as it is until there is a line to write, or `finish` says that there will
    be none. So a run that is refused or interrupted before its first burst costs nothing.
    """

    def __init__(self, path: Path, tuning: Tuning, with_channel: bool) -> None:
        self.error: OSError | None = None
        self._path, self._tuning, self._with_channel = path, tuning, with_channel
        # A pipe has nothing to lose, and its reader waits until it has been opened.
        self._stream = None if folder_of(path) else open_in_place(path)

    def add(self, burst: Burst, packet: Packet | None) -> None:
        """Write a burst's line, unless an earlier one has failed."""
        self._write(_line(burst, packet, self._tuning, self._with_channel))

    def finish(self) -> None:
        """The whole recording has been read. If it had no burst, the log is an empty file."""
        self._write("")

    def close(self) -> None:
        if self._stream:
            with suppress(OSError):  # only a line that has failed before can be left to write
                self._stream.close()

    def _write(self, text: str) -> None:
        if self.error is None:
            try:
                with naming(self._path):
                    self._stream = self._stream or open_in_place(self._path)
                    self._stream.write(text.encode())
                    self._stream.flush()
            except OSError as error:
                self.error = error


def _line(burst: Burst, packet: Packet | None, tuning: Tuning, with_channel: bool) -> str:
    """The burst's line. What is unknown or not finite is null, since JSON has no NaN."""
    signal_rate = tuning.sample_rate and tuning.sample_rate / tuning.step
    offset = _number(burst.carrier_offset)
    entry = {
        "version": VERSION,
        "sample_offset": round(burst.offset * tuning.step),
        "samples": burst.samples and round(burst.samples * tuning.step),
        "time": _number(burst.offset / signal_rate) if signal_rate else None,
        "header_ok": bool(burst.header_ok),
        "crc_ok": bool(burst.crc_ok),
        "sequence": _whole(burst.sequence),
        "order": _whole(burst.order),
        "code": burst.code,
        "precoder": burst.precoder,
        "retrain": _whole(burst.retrain),
        "length": _whole(burst.length),
        "snr_db": _number(burst.snr_db),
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


def _whole(value: int | None) -> int | None:
    return None if value is None else int(value)
