"""The packet log: one line of strict JSON for each burst."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING

import numpy as np

from .framing import Packet

if TYPE_CHECKING:
    from ...dsp.burst import Burst

VERSION = 1


def log_line(
    burst: Burst, packet: Packet | None, sample_rate: float | None, with_channel: bool = False
) -> str:
    """The burst's line. What is unknown or not finite is null, since JSON has no NaN."""
    offset = _number(burst.carrier_offset)
    entry = {
        "version": VERSION,
        "sample_offset": int(burst.offset),
        "time": _number(burst.offset / sample_rate) if sample_rate else None,
        "header_ok": bool(burst.header_ok),
        "crc_ok": bool(burst.crc_ok),
        "sequence": _whole(burst.sequence),
        "order": _whole(burst.order),
        "code": burst.code,
        "length": _whole(burst.length),
        "snr_db": _number(burst.snr_db),
        "carrier_offset": offset,
        "carrier_offset_hz": offset * sample_rate if sample_rate and offset is not None else None,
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
