# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that wait in a transmitter, their numbers, and the limits that drop them."""

import time
from collections import deque
from typing import Any, NamedTuple

from ..dsp.burst.waveform import SEQUENCES
from ..dsp.checks import real_number, whole_number
from .base import EventCounter, PythonBlock, logger_of

# Seconds in the queue, while more PDUs come, that are worth a warning.
LONG_WAIT = 1.0
# PDUs cannot hold their source back, so a whole file may wait here. Each costs more than its bytes.
QUEUE_BYTES, BYTES_AROUND_A_PACKET = 256 << 20, 200


class Packet(NamedTuple):
    payload: bytes
    tx_time: Any
    form: Any
    pinned: bool
    """To that format, whatever a receiver asks for later."""
    airtime: int = 0
    """In samples, for a packet that `max_delay` applies to."""


class PacketQueue:
    """A packet that meets a full queue leaves a gap in the numbers. A late one leaves none."""

    def __init__(
        self, block: PythonBlock, max_queue: int, max_delay: float, sample_rate: float
    ) -> None:
        self._max_queue = whole_number("max_queue", max_queue, 0, 1 << 20)
        self.max_delay = max_delay = real_number("max_delay", max_delay, 0, 3600)
        self._sample_rate = real_number("sample_rate", sample_rate, 0, 1e12)
        if max_delay and not self._sample_rate:
            raise ValueError(f"max_delay={max_delay:g} is in seconds, and needs a sample_rate")
        self._clear_at = 0.0  # when the airtime that has been accepted will have passed
        self._logger, self._warn_of_wait = logger_of(block), not max_delay
        self._waiting: deque[tuple[Packet, int, float]] = deque()  # with its number and arrival
        self._numbered = self._expired = self._bytes = 0
        limit = f"max_queue={max_queue}" if max_queue else f"{QUEUE_BYTES >> 20} MiB of them"
        self._full = EventCounter(
            block, f"PDUs dropped because {limit} were waiting (input_tag drops none)"
        )
        self._too_late = EventCounter(
            block, f"PDUs dropped because the link is over max_delay={max_delay:g} s behind"
        )

    def __len__(self) -> int:
        return len(self._waiting)

    def dropped(self) -> int:
        return self._full.count + self._too_late.count

    def add(self, packet: Packet) -> None:
        self.drop_expired()
        if self._warn_of_wait and (seconds := self._longest_wait()) > LONG_WAIT:
            self._warn_of_wait = False
            self._logger.warn(
                f"PDUs come faster than they leave, and the oldest has waited {seconds:.1f} s; "
                "for live traffic, set max_delay"
            )
        if self._bytes >= QUEUE_BYTES or 0 < self._max_queue <= len(self):
            self._full.add()
        elif packet.airtime and not self._book(packet.airtime / self._sample_rate):
            return self._too_late.add()
        else:
            self._waiting.append((packet, self._numbered, time.monotonic()))
            self._bytes += len(packet.payload) + BYTES_AROUND_A_PACKET
        self._numbered += 1

    def take(self) -> tuple[Packet, int]:
        """The oldest packet, and its sequence number."""
        packet, number, _ = self._waiting.popleft()
        self._bytes -= len(packet.payload) + BYTES_AROUND_A_PACKET
        return packet, (number - self._expired) % SEQUENCES

    def drop_expired(self) -> None:
        while self and self._waiting[0][0].airtime and self._longest_wait() >= self.max_delay:
            self.take()
            self._expired += 1
            self._too_late.add()

    def _book(self, seconds: float) -> bool:
        """False if the burst would end after `max_delay`. An idle link takes any, however long.

        Most of a backlog waits in buffers and in the radio, where a block cannot see it. So it is
        worked out from the time of day, on the assumption that samples leave at `sample_rate`.
        """
        now = time.monotonic()
        backlog = max(self._clear_at - now, 0)
        if backlog and backlog + seconds > self.max_delay:
            return False
        self._clear_at = now + backlog + seconds
        return True

    def _longest_wait(self) -> float:
        return time.monotonic() - self._waiting[0][2] if self else 0.0
