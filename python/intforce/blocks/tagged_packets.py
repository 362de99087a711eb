# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a tagged byte stream into packets."""

from __future__ import annotations

from typing import Any

import pmt
from numpy.typing import NDArray

from ..dsp.burst import MAX_PAYLOAD
from .base import EventCounter, PythonBlock


class TaggedPackets:
    """Reads a block's first input, where a tag on each packet's first byte gives its length."""

    def __init__(self, block: PythonBlock, length_tag: str) -> None:
        self._block, self._key = block, pmt.intern(length_tag)
        self._packet = bytearray()
        self._missing = 0
        self._time: Any = None
        self._stray = EventCounter(
            block, f"bytes not sent for want of a {length_tag!r} tag of 1 to {MAX_PAYLOAD} bytes"
        )

    def unfinished(self) -> int:
        """The bytes so far of a packet that has not ended."""
        return len(self._packet)

    def read(self, data: NDArray[Any]) -> tuple[int, tuple[bytes, Any] | None]:
        """Consumes up to one packet's end. Returns the bytes taken, and any packet and its time."""
        block, packet = self._block, None
        first = block.nitems_read(0)
        if not self._missing:
            tags = block.get_tags_in_range(0, first, first + 1)
            values = {str(tag.key): tag.value for tag in tags}
            length = values.get(str(self._key), pmt.PMT_NIL)
            if pmt.is_integer(length) and 1 <= pmt.to_long(length) <= MAX_PAYLOAD:
                self._missing, self._time = pmt.to_long(length), values.get("tx_time")
        if self._missing:
            count = min(self._missing, len(data))
            self._packet += data[:count].tobytes()
            self._missing -= count
            if not self._missing:
                packet, self._packet = (bytes(self._packet), self._time), bytearray()
        else:
            later = block.get_tags_in_range(0, first + 1, first + len(data), self._key)
            count = min((tag.offset - first for tag in later), default=len(data))
            self._stray.add(count)
        block.consume(0, count)
        return count, packet
