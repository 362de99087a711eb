# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs in, two antennas' OFDM bursts out."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..dsp.burst import MAX_PAYLOAD, modulate_burst
from ..dsp.burst.waveform import N_TX, SEQUENCES, check_format
from ..dsp.checks import whole_number
from .base import EventCounter, PythonBlock

MAX_PADDING = 1 << 20
# Holds the longest burst whole, as tagged-stream blocks downstream need.
OUTPUT_BUFFER = 1 << 16

PORT = pmt.intern("pdus")
TX_TIME = pmt.intern("tx_time")


class _Packet(NamedTuple):
    payload: bytes
    sequence: int
    settings: tuple[int, str, int]
    tx_time: Any


class burst_transmitter(PythonBlock):
    """Sends each PDU of 1 to 4,096 bytes on the message port `pdus` as one burst on two streams.

    Nothing is produced between bursts. Each has a `length_tag` on both streams, and the PDU's
    `tx_time` if it has one. `padding` zeros go before and after it, for a radio's switch and
    filters, and more after it up to a multiple of `pad_to`, for sinks that send whole buffers.
    With a code, `group` neighbouring subcarriers share a codeword; 0 chooses to suit the order and
    the code. At most `max_queue` PDUs wait.
    """

    def __init__(
        self,
        order: int = 4,
        code: str = "none",
        length_tag: str = "packet_len",
        *,
        group: int = 0,
        padding: int = 64,
        pad_to: int = 1,
        max_queue: int = 16384,
    ) -> None:
        self._configure(order, code, group)
        self._padding = whole_number("padding", padding, 0, MAX_PADDING)
        self._pad_to = whole_number("pad_to", pad_to, 1, MAX_PADDING)
        self._max_queue = whole_number("max_queue", max_queue, 1, 1 << 20)
        if not isinstance(length_tag, str):
            raise ValueError(f"length_tag={length_tag!r} must be a string; use '' for no tags")
        super().__init__("burst_transmitter", None, [np.complex64] * N_TX)
        self._length_tag = pmt.intern(length_tag) if length_tag else None
        self._queue: deque[_Packet] = deque()
        self._burst = np.zeros((N_TX, 0), np.complex64)
        self._tags: list[tuple[Any, Any]] = []
        self._position = self._sequence = self._sent = 0
        self._not_pdus = EventCounter(self, "messages refused for not being PDUs of bytes")
        self._bad_lengths = EventCounter(
            self, f"PDUs refused for not having 1 to {MAX_PAYLOAD} bytes"
        )
        self._bad_times = EventCounter(
            self, "PDUs refused for a tx_time that is not (seconds, fraction)"
        )
        self._dropped = EventCounter(
            self, f"PDUs dropped because max_queue={max_queue} were waiting"
        )
        for port in range(N_TX):
            self.set_min_output_buffer(port, OUTPUT_BUFFER + 2 * self._padding + self._pad_to)
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self._accept)

    def set_order(self, order: int) -> None:
        """Applies to PDUs that arrive from now on."""
        self._configure(order, self._settings[1], self._group)

    def set_code(self, code: str) -> None:
        """Applies to PDUs that arrive from now on."""
        self._configure(self._settings[0], code, self._group)

    def set_group(self, group: int) -> None:
        """Applies to PDUs that arrive from now on."""
        self._configure(*self._settings[:2], group)

    def bursts_sent(self) -> int:
        """Bursts written out in full."""
        return self._sent

    def queued(self) -> int:
        """PDUs that wait for their turn."""
        return len(self._queue)

    def bad_pdus(self) -> int:
        """Messages refused for not being well-formed PDUs of 1 to 4,096 bytes."""
        return self._not_pdus.count + self._bad_lengths.count + self._bad_times.count

    def dropped_pdus(self) -> int:
        """PDUs that found the queue full. Each leaves a gap in the sequence numbers."""
        return self._dropped.count

    def _configure(self, order: int, code: str, group: int) -> None:
        self._settings: tuple[int, str, int] = check_format(order, code, group)
        self._group = group

    def _accept(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            return self._not_pdus.add()
        if not 1 <= pmt.length(pmt.cdr(message)) <= MAX_PAYLOAD:
            return self._bad_lengths.add()
        try:
            tx_time = _tx_time(pmt.car(message))
        except (ValueError, TypeError, RuntimeError):
            return self._bad_times.add()

        sequence, self._sequence = self._sequence, (self._sequence + 1) % SEQUENCES
        if len(self._queue) >= self._max_queue:
            return self._dropped.add()
        payload = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        self._queue.append(_Packet(payload, sequence, self._settings, tx_time))

    def _load(self, packet: _Packet) -> None:
        burst = modulate_burst(packet.payload, packet.sequence, *packet.settings)
        length = burst.shape[1] + 2 * self._padding
        length += -length % self._pad_to
        self._burst = np.zeros((N_TX, length), np.complex64)
        self._burst[:, self._padding : self._padding + burst.shape[1]] = burst
        self._position = 0
        self._tags = [] if packet.tx_time is None else [(TX_TIME, packet.tx_time)]
        if self._length_tag is not None:
            self._tags.append((self._length_tag, pmt.from_long(length)))

    def general_work(self, input_items: list, output_items: list) -> int:
        # The scheduler can see a sender finish before it has handed over that sender's last PDUs.
        while self.finished() and not self.empty_p(PORT):
            self._accept(self.delete_head_nowait(PORT))
        written, room, done = self.nitems_written(0), len(output_items[0]), 0
        if written == 0 and self._position < self._burst.shape[1]:
            self._position = 0  # stopped in the middle of this burst, and started afresh
        while done < room:
            if self._position == self._burst.shape[1]:
                if not self._queue:
                    break
                self._load(self._queue.popleft())
            count = min(room - done, self._burst.shape[1] - self._position)
            for port, out in enumerate(output_items):
                out[done : done + count] = self._burst[
                    port, self._position : self._position + count
                ]
                for key, value in self._tags if self._position == 0 else ():
                    self.add_item_tag(port, written + done, key, value)
            done += count
            self._position += count
            self._sent += self._position == self._burst.shape[1]
        # After a 0 the scheduler sleeps until a message arrives, or ends a finished block.
        return done


def _tx_time(metadata: Any) -> Any:
    """The metadata's (whole seconds, fraction) as the tuple that sinks take, or None."""
    if not pmt.is_dict(metadata) or not pmt.dict_has_key(metadata, TX_TIME):
        return None
    whole, fraction = pmt.to_python(pmt.dict_ref(metadata, TX_TIME, pmt.PMT_NIL))
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
