# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a tagged byte stream into packets."""

from typing import Any

import pmt
from numpy.typing import NDArray

from .. import intforce_python as kernels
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
            block,
            f"bytes not sent for want of a true {length_tag!r} tag of 1 to {MAX_PAYLOAD} bytes",
        )

    def is_cut_short(self) -> bool:
        """Whether the input has ended inside a packet, as a file of any length does."""
        return bool(self._packet) and kernels.items_to_end(self._block.gateway) == 0

    def take(self) -> tuple[bytes, Any]:
        """The packet as far as it has come, and its time."""
        packet, self._packet, self._missing = bytes(self._packet), bytearray(), 0
        return packet, self._time

    def read(self, data: NDArray[Any]) -> tuple[int, tuple[bytes, Any] | None]:
        """Consumes up to one packet's end. Returns the bytes taken, and any packet and its time."""
        block, packet = self._block, None
        first = block.nitems_read(0)
        tags = {str(tag.key): tag.value for tag in block.get_tags_in_range(0, first, first + 1)}
        if (length := tags.get(str(self._key))) is not None:
            self._stray.add(len(self._packet))  # a packet shorter than its tag said
            valid = pmt.is_integer(length) and 1 <= pmt.to_long(length) <= MAX_PAYLOAD
            self._packet, self._missing = bytearray(), pmt.to_long(length) if valid else 0
            self._time = tags.get("tx_time")
        most = min(self._missing or MAX_PAYLOAD, len(data))
        later = block.get_tags_in_range(0, first + 1, first + most, self._key)
        count = min((tag.offset - first for tag in later), default=most)
        if self._missing:
            self._packet += data[:count].tobytes()
            self._missing -= count
            if not self._missing:
                packet = self.take()
        else:
            self._stray.add(count)
        block.consume(0, count)
        return count, packet
