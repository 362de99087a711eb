# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link's front end: antennas' samples in, each burst's subcarriers out."""

import math

import numpy as np
import pmt
from gnuradio import gr

from .. import intforce_python as kernels
from ..dsp.burst.waveform import N_TX
from ..dsp.checks import check_antennas, real_number
from ..dsp.streams import Streams
from .base import PythonBlock, logger_of
from .interval_block import FORMAT_PORT, Buffers
from .wiring import Labels

REPORT_ITEM = np.dtype((np.uint8, (kernels.burst.report_item_bytes,)))
RX_TIME, RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")
NO_RATE, HIGHEST_RATE = 1.0, 1e12  # hertz; flowgraphs write 0 or 1 for a rate that is unknown
# Waking the chain costs twice as much as decoding a burst. So when a burst has begun before the one
# ahead of it is handed on, samples gather for this long, and several bursts then travel together.
GATHERING_MS = 20


class burst_synchronizer(PythonBlock):
    """Finds bursts, reads their headers, and takes out tones, DC, the carrier and the clock.

    Inputs: n_rx antennas, of any scale.
    Outputs: n_rx streams of subcarriers and `format`, for a channel_estimator made with
    `bursts=True`; and `report`, for burst_assembler. A burst comes out as soon as it has ended,
    or up to 20 ms later if it follows another closely.
    `sample_rate` converts the carrier offset to hertz, and carries an `rx_time` tag forward.
    With 0, an `rx_rate` tag gives the rate, and without one there are no hertz and no time.
    """

    def __init__(self, n_rx: int = 2, sample_rate: float = 0.0) -> None:
        n_rx = check_antennas(N_TX, n_rx)[1]
        self.set_sample_rate(sample_rate)
        antennas = [np.complex64] * n_rx
        super().__init__(
            "burst_synchronizer", antennas, [*antennas, FORMAT_PORT.dtype, REPORT_ITEM]
        )
        self._kernel, self._tagged_rate = kernels.burst.Synchronizer(n_rx), 0.0
        self._labels = Labels((), ("subcarriers",) * n_rx + ("format", "report"), {"bursts": True})
        self.ask_for_burst_buffers()

    def set_sample_rate(self, sample_rate: float) -> None:
        """In hertz. It affects only the metadata."""
        rate = real_number("sample_rate", sample_rate, 0, HIGHEST_RATE)
        self._sample_rate = rate if rate > NO_RATE else 0.0

    def bad_samples(self) -> int:
        """Samples that were NaN or infinite, and were taken as zero."""
        return self._kernel.bad_samples()

    def start(self) -> bool:
        self._flushed, self._gathering, self._gathered = False, False, 0
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self._gathering:  # not in general_work, whose output would wait too
            self._gathering = False
            self._gathered = kernels.gather_input(self.gateway, GATHERING_MS)
        # Needing nothing gets the block called once more after its input has ended.
        needed = int(not (self._kernel.has_waiting() or self._must_flush()))
        # The scheduler counted the samples before the wait. Needing them all has it count again.
        return [max(needed, self._gathered)] + [needed] * (ninputs - 1)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        *y, formats, reports = output_items
        to = Streams(y=y, format=formats, report=reports)
        room, self._gathered = min(map(len, y)), 0
        count = 0 if self._kernel.has_waiting() else min(room, *map(len, input_items))
        if count:
            self._note_times(count)
        elif self._must_flush():
            self._kernel.flush()
            self._flushed = True
        written = self._kernel.work(count, input_items, self._sample_rate, room, to)
        self.consume_each(count)
        if written[-1]:
            for port, items in enumerate(written):
                self.produce(port, items)
            behind = count >= self._multiple or self._kernel.has_waiting()
            self._gathering = self._kernel.mid_burst() and not behind
        return gr.WORK_CALLED_PRODUCE

    def _must_flush(self) -> bool:
        return not self._flushed and kernels.items_to_end(self.gateway) == 0

    def _note_rate(self, ahead: int, rate: float) -> None:
        self._kernel.note_rate(ahead, rate)
        given, is_new, self._tagged_rate = self._sample_rate, rate != self._tagged_rate, rate
        if given and is_new and not math.isclose(given, rate, rel_tol=1e-3):
            logger_of(self).warn(
                f"sample_rate is {given:,.0f}, but the rx_rate tag says {rate:,.0f}; unless the "
                "samples were resampled on the way, set sample_rate to 0 to follow the tag"
            )

    def _note_times(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, 0, count, RX_RATE):
            is_number = pmt.is_real(tag.value) or pmt.is_integer(tag.value)
            if is_number and NO_RATE < (rate := pmt.to_double(tag.value)) <= HIGHEST_RATE:
                self._note_rate(tag.offset - self.nitems_read(0), rate)
        for tag in self.get_tags_in_window(0, 0, count, RX_TIME):
            try:
                seconds = pmt.to_uint64(pmt.tuple_ref(tag.value, 0))
                fraction = pmt.to_double(pmt.tuple_ref(tag.value, 1))
            except (ValueError, IndexError, RuntimeError):
                continue  # not a radio's time
            if math.isfinite(fraction):
                self._kernel.note_time(tag.offset - self.nitems_read(0), seconds, fraction)
