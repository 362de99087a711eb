# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs in, two antennas' OFDM bursts out."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..dsp.burst import MAX_PAYLOAD
from ..dsp.burst.waveform import N_TX, check_group, check_retrain
from ..dsp.checks import check_code, check_order, check_precoder, whole_number
from ..dsp.mcs import check_mcs
from ..dsp.streams import Array
from ..intforce_python import burst as kernels
from .base import EventCounter, PythonBlock, logger_of
from .format_choice import FormatChoice
from .interval_block import Buffers
from .packet_queue import Packet, PacketQueue
from .tagged_frames import TaggedFrames
from .timetable import TIMED_GAP, Timetable, time_tuple

MAX_PADDING = 1 << 20
# Holds the longest burst whole, as tagged-stream blocks downstream need.
OUTPUT_BUFFER = 1 << 17

PORT, FEEDBACK = pmt.intern("pdus"), pmt.intern("feedback")
TX_TIME, MCS = pmt.intern("tx_time"), pmt.intern("mcs")


class burst_transmitter(PythonBlock):
    """Sends each PDU of 1 to 4,096 bytes on the message port `pdus` as one burst on two streams.

    Nothing is produced between bursts. Each has a `length_tag` on both streams, and the PDU's
    `tx_time` if it has one. `padding` zeros go before and after it, for a radio's switch and
    filters, and more after it up to a multiple of `pad_to`, for sinks that send whole buffers.

    `mcs` and `retrain` are those of `modulate_burst`, as are the older formats' `order`, `code`,
    `group` and `precoder`. A PDU's metadata may name an `mcs` of its own. Once the message port
    `feedback` has had a receiver's `status`, the other packets follow its `best_mcs`, less one for
    each half second without news of a burst. A format that is set holds until the next news.

    Up to 256 MiB of PDUs wait, which suits files, or `max_queue` of them if that is given. For live
    traffic, give `max_delay` and the `sample_rate`: a PDU is then dropped if its burst would end
    more than `max_delay` seconds from now, or if a slow sink keeps it in the queue for that long.
    It takes no sequence number, so the receiver does not count it as lost on the air.

    With an `input_tag`, packets also come as a stream of bytes, each with its length in that tag.
    That input holds its source back, and drops nothing.

    Settings apply to the packets that arrive after the change. An order and a code that do not go
    together wait for the other to change too.
    """

    def __init__(
        self,
        order: int | None = None,
        code: str | None = None,
        length_tag: str = "packet_len",
        *,
        mcs: int | None = None,
        group: int | None = None,
        padding: int = 64,
        pad_to: int = 1,
        max_queue: int = 0,
        precoder: str | None = None,
        retrain: int | None = None,
        input_tag: str = "",
        max_delay: float = 0.0,
        sample_rate: float = 0.0,
    ) -> None:
        self._format = FormatChoice(
            mcs=mcs, order=order, code=code, group=group, precoder=precoder, retrain=retrain
        )
        self._padding = whole_number("padding", padding, 0, MAX_PADDING)
        self._pad_to = whole_number("pad_to", pad_to, 1, MAX_PADDING)
        for name, tag in ("length_tag", length_tag), ("input_tag", input_tag):
            if not isinstance(tag, str):
                raise ValueError(f"{name}={tag!r} must be a string; use '' for none")
        super().__init__("burst_transmitter", [np.uint8] * bool(input_tag), [np.complex64] * N_TX)
        self._length_tag = pmt.intern(length_tag) if length_tag else None
        self._stream = TaggedFrames(self, input_tag, range(1, MAX_PAYLOAD + 1), "bytes")
        self._queue = PacketQueue(self, max_queue, max_delay, sample_rate)
        self._burst = np.zeros((N_TX, 0), np.complex64)
        self._tags: list[tuple[Any, Any]] = []
        self._position = self._sent = 0
        self._timetable: Timetable | None = None
        self._not_pdus = EventCounter(self, "messages refused for not being PDUs of bytes")
        self._bad_lengths = EventCounter(
            self, f"PDUs refused for not having 1 to {MAX_PAYLOAD} bytes"
        )
        self._bad_times = EventCounter(
            self, "packets refused for a tx_time that is not (seconds, fraction)"
        )
        self._bad_formats = EventCounter(self, "PDUs refused for an mcs that is not from 1 to 9")
        self._bad_feedback = EventCounter(
            self, "feedback ignored for not being a receiver's status"
        )
        self._untimed = EventCounter(self, "bursts sent without a time because the clock failed")
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # Samples in the buffer can no longer be dropped, so live traffic gets only what it needs.
        buffer = int(min(OUTPUT_BUFFER, max_delay * sample_rate or OUTPUT_BUFFER))
        for port in range(N_TX):
            self.set_min_output_buffer(port, buffer + 2 * self._padding + self._pad_to)
        for name, handler in (PORT, self._accept), (FEEDBACK, self._hear):
            self.message_port_register_in(name)
            self.set_msg_handler(name, handler)

    def set_format(self, **settings: Any) -> None:
        """Changes several of the settings below at once, or raises ValueError."""
        self._format.set(**settings)

    def set_mcs(self, mcs: int) -> None:
        self._format.set(mcs=check_mcs(mcs))

    def set_retrain(self, retrain: int | None) -> None:
        self._format.change(retrain=None if retrain is None else check_retrain(retrain))

    def set_order(self, order: int) -> None:
        self._format.change(order=check_order(order))

    def set_code(self, code: str) -> None:
        self._format.change(code=check_code(code))

    def set_group(self, group: int) -> None:
        self._format.change(group=check_group(group))

    def set_precoder(self, precoder: str) -> None:
        self._format.change(precoder=check_precoder(precoder))

    def set_clock(self, clock: Callable[[], float], sample_rate: float, lead: float = 0.1) -> None:
        """Times each burst that has no `tx_time`, by a function that gives the radio's seconds.

        It goes out `lead` seconds from now, or after the burst before it if that is later.
        """
        self._timetable = Timetable(clock, sample_rate, lead, self._untimed)

    def bursts_sent(self) -> int:
        """Bursts written out in full."""
        return self._sent

    def queued(self) -> int:
        """PDUs that wait for their turn."""
        return len(self._queue)

    def bad_pdus(self) -> int:
        """Messages refused for not being well-formed PDUs of 1 to 4,096 bytes."""
        refusals = self._not_pdus, self._bad_lengths, self._bad_times, self._bad_formats
        return sum(counter.count for counter in refusals)

    def dropped_pdus(self) -> int:
        """PDUs that met a full queue or `max_delay`. The former leave gaps in the sequence."""
        return self._queue.dropped()

    def _hear(self, status: Any) -> None:
        try:
            self._format.hear(status)
        except (ValueError, TypeError, RuntimeError):
            self._bad_feedback.add()

    def _accept(self, message: Any) -> None:
        payload = kernels.pdu_bytes(message)
        if payload is None:
            return self._not_pdus.add()
        if not 1 <= len(payload) <= MAX_PAYLOAD:
            return self._bad_lengths.add()
        try:
            mcs = kernels.pdu_entry(message, MCS)
            own = None if mcs is None or pmt.is_null(mcs) else self._format.of_mcs(pmt.to_long(mcs))
        except (ValueError, TypeError, RuntimeError):
            return self._bad_formats.add()
        self._enqueue(payload, kernels.pdu_entry(message, TX_TIME), own, self._queue.max_delay > 0)

    def _enqueue(self, payload: bytes, tx_time: Any, own: Any = None, live: bool = False) -> None:
        try:
            tx_time = None if tx_time is None else time_tuple(*pmt.to_python(tx_time))
        except (ValueError, TypeError, RuntimeError):
            return self._bad_times.add()
        if self._format.conflict:
            logger_of(self).warn(
                f"still sending in the format from before: {self._format.conflict}"
            )
            self._format.conflict = ""
        form = own or self._format.asked_for() or self._format.form
        airtime = (
            _length(len(payload), form, self._padding, self._pad_to) + TIMED_GAP if live else 0
        )
        # A live packet keeps its format, because a slower one would outlast the time booked for it.
        self._queue.add(Packet(payload, tx_time, form, bool(own) or live, airtime))

    def _draw_on_stream(self, data: Array) -> Array:
        """Gives an empty queue a packet from the byte input. Returns the bytes that are unread."""
        while not self._queue:
            if self._stream.whole:
                (payload,), tags = self._stream.whole.popleft()
                first = {str(tag.key): tag.value for tag in tags if tag.offset == tags[0].offset}
                self._enqueue(payload.tobytes(), first.get("tx_time"))
            elif len(data):
                self._stream.read([data[:MAX_PAYLOAD]])  # more would not hold the source back
                data = data[MAX_PAYLOAD:]
            elif self._stream.is_cut_short():
                self._stream.end_frame()
            else:
                break
        return data

    def _load(self, packet: Packet, sequence: int) -> None:
        form = packet.form if packet.pinned else self._format.asked_for() or packet.form
        self._burst = kernels.modulate(packet.payload, sequence, form, self._padding, self._pad_to)
        self._position, length = 0, self._burst.shape[1]
        tx_time = (
            self._timetable.book(packet.tx_time, length) if self._timetable else packet.tx_time
        )
        self._tags = [] if tx_time is None else [(TX_TIME, tx_time)]
        if self._length_tag is not None:
            self._tags.append((self._length_tag, pmt.from_long(length)))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Needing nothing gets the block called once more after its input has ended.
        busy = self._queue or self._stream.whole or self._position < self._burst.shape[1]
        return [int(not (busy or self._stream.is_cut_short()))] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        # The scheduler can see a sender finish before it has handed over that sender's last PDUs.
        while self.finished() and not self.empty_p(PORT):
            self._accept(self.delete_head_nowait(PORT))
        written, room, done = self.nitems_written(0), len(output_items[0]), 0
        data = input_items[0] if input_items else np.empty(0)
        if written == 0 and self._position < self._burst.shape[1]:
            self._position = 0  # stopped in the middle of this burst, and started afresh
        while done < room:
            if self._position == self._burst.shape[1]:
                self._queue.drop_expired()
                data = self._draw_on_stream(data)
                if not self._queue:
                    break
                self._load(*self._queue.take())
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

    def stop(self) -> bool:
        if waiting := len(self._queue) + len(self._stream.whole):
            logger_of(self).warn(f"stopped while {waiting} packets were still waiting")
        return super().stop()


@functools.lru_cache(MAX_PAYLOAD)
def _length(size: int, form: Any, padding: int, pad_to: int) -> int:
    """The samples that a packet of `size` bytes takes, with its padding."""
    return kernels.modulate(bytes(size), 0, form, padding, pad_to).shape[1]
