# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas' samples in, the packets of the bursts among them out."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..dsp.arrays import design
from ..dsp.burst import Burst, BurstDecoder
from ..dsp.burst.waveform import IS_DATA
from ..dsp.checks import real_number
from ..intforce_python import burst as kernels
from .base import PythonBlock

INPUT_BUFFER = 1 << 17

PDUS = pmt.intern("pdus")
SYMBOLS = pmt.intern("symbols")
RX_TIME = pmt.intern("rx_time")


class burst_receiver(PythonBlock):
    """Publishes on `pdus` every packet that passes its CRC, as soon as its burst has ended.

    The header gives each burst's order and code. `sample_rate` converts the carrier offset to hertz
    and carries an `rx_time` tag forward to each burst. If the port `symbols` is connected, it gets
    the filtered symbols B y of some bursts, for a constellation display.
    """

    def __init__(self, n_rx: int = 2, method: str = "clll-svd", sample_rate: float = 1.0) -> None:
        self._decoder = BurstDecoder(n_rx, method)
        self.set_sample_rate(sample_rate)
        super().__init__("burst_receiver", [np.complex64] * self._decoder.n_rx, None)
        self._position = 0
        self._times: deque[tuple[int, int, float]] = deque()  # sample, whole seconds, fraction
        self.message_port_register_out(PDUS)
        self.message_port_register_out(SYMBOLS)
        self._ask_for_large_buffers()

    def set_method(self, method: str) -> None:
        """Applies from the next burst to end."""
        self._decoder.method = method

    def set_sample_rate(self, sample_rate: float) -> None:
        """In hertz. It affects only the metadata."""
        self._sample_rate = real_number("sample_rate", sample_rate, 1e-6, 1e12)

    def bursts_found(self) -> int:
        """header_failures() + crc_failures() + packets()."""
        return self._decoder.counters["bursts_found"]

    def header_failures(self) -> int:
        """Bursts whose header could not be read."""
        return self._decoder.counters["header_failures"]

    def crc_failures(self) -> int:
        """Bursts with a good header and a damaged or cut payload."""
        return self._decoder.counters["crc_failures"]

    def packets(self) -> int:
        """PDUs published."""
        return self._decoder.counters["packets"]

    def unknown_versions(self) -> int:
        """Header failures where the header was intact, but from a later release."""
        return self._decoder.counters["unknown_versions"]

    def bad_samples(self) -> int:
        """Samples that were NaN or infinite, and were taken as zero."""
        return self._decoder.counters["bad_samples"]

    def _ask_for_large_buffers(self) -> None:
        # GNU Radio gives a block that decimates by D input buffers of 2 D. A running block would
        # also wait for D samples, so start() takes the claim back once the buffers exist.
        self.set_relative_rate(1, INPUT_BUFFER // 2)

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        return super().start()

    def stop(self) -> bool:
        # Only at the end of the input: lock() also stops the block, in the middle of a stream.
        if self.detail().done():
            self._publish(self._decoder.flush())
        self._ask_for_large_buffers()
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list, output_items: list) -> int:
        count = min(map(len, input_items))
        self._note_times(count)
        bursts = self._decoder.feed([samples[:count] for samples in input_items])
        self._position += count
        self._publish(bursts)
        self._forget_times_before(self._decoder.horizon)
        self.consume_each(count)
        return 0

    def _publish(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            if burst.payload is not None:
                self.message_port_pub(PDUS, kernels.make_pdu(self._metadata(burst), burst.payload))
        if bursts and bursts[-1].Y.size and not pmt.is_null(self.message_subscribers(SYMBOLS)):
            self._show(bursts[-1])

    def _metadata(self, burst: Burst) -> dict[str, Any]:
        entries = {
            "sequence": burst.sequence,
            "order": burst.order,
            "code": burst.code,
            "snr_db": burst.snr_db,
            "carrier_offset": burst.carrier_offset,
            "carrier_offset_hz": burst.carrier_offset * self._sample_rate,
            "clock_offset_ppm": burst.clock_offset_ppm,
            "sample_offset": burst.offset,
            "channel": burst.H,
        }
        self._forget_times_before(burst.offset)
        if self._times and self._times[0][0] <= burst.offset:
            sample, seconds, fraction = self._times[0]
            carry, fraction = divmod(fraction + (burst.offset - sample) / self._sample_rate, 1)
            whole = pmt.from_uint64((seconds + int(carry)) % 2**64)
            entries["rx_time"] = pmt.make_tuple(whole, pmt.from_double(fraction))
        return entries

    def _show(self, burst: Burst) -> None:
        method = "mmse" if self._decoder.method == "ml" else self._decoder.method
        try:
            B = design(burst.H[IS_DATA], burst.noise_var, method).B
        except ValueError:  # a dead antenna has no noise to whiten by; there is nothing to show
            return
        symbols = (B @ burst.Y).ravel().tolist()
        vector = pmt.init_c32vector(len(symbols), symbols)
        self.message_port_pub(SYMBOLS, pmt.cons(pmt.make_dict(), vector))

    def _note_times(self, count: int) -> None:
        shift = self._position - self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, count, RX_TIME):
            try:
                seconds = pmt.to_uint64(pmt.tuple_ref(tag.value, 0))
                fraction = pmt.to_double(pmt.tuple_ref(tag.value, 1))
            except (ValueError, IndexError, RuntimeError):
                continue  # not a radio's time
            if math.isfinite(fraction):
                self._times.append((tag.offset + shift, seconds, fraction))

    def _forget_times_before(self, offset: int) -> None:
        """Keeps the last tag at or before `offset`, and all later ones."""
        while len(self._times) > 1 and self._times[1][0] <= offset:
            self._times.popleft()
