# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `intforce demo`: a file through a 2×2 link, to several receivers at once."""

import io
import select
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..blocks.base import join
from ..blocks.interval_block import Buffers
from ..blocks.receiver import receiver
from ..blocks.simulation.fading_channel import fading_channel
from ..blocks.transmitter import transmitter
from ..dsp.frames import Frame
from ..dsp.methods import Method

ANTENNAS, PILOTS, PAYLOAD = 2, 16, 240
BUFFER_BYTES = 1 << 18
WORK_DONE = -1  # a sync_block cannot return gr.WORK_DONE, which is no int
# The speed test loops over this many intervals, and runs for at least this long.
SPEED_INTERVALS, SPEED_SECONDS = 1024, 0.5


@dataclass
class Score:
    """How one method fared. Padding counts for nothing."""

    method: Method
    bits: int = 0
    bit_errors: int = 0
    intervals: int = 0
    intact_intervals: int = 0


class _FileSource(gr.sync_block):
    """A file, `repeat` times over, then zeros up to a whole interval. Pipes will do."""

    def __init__(self, file: io.RawIOBase, repeat: int, interval: int) -> None:
        super().__init__("file_source", None, [np.uint8])
        self.set_min_output_buffer(0, BUFFER_BYTES)
        self.size = 0
        self.error: OSError | None = None
        self._file, self._passes_left, self._interval = file, repeat, interval
        self._padding = 0
        self._start = file.tell() if repeat > 1 else 0

    def _read(self, out: NDArray[np.uint8]) -> int:
        filled = 0
        while self._passes_left and filled < len(out):
            if not select.select([self._file], [], [], 0.1)[0]:
                break  # a read that waits on an idle pipe could not be stopped
            count = self._file.readinto(out[filled:].data) or 0
            filled += count
            if count == 0:
                self._passes_left = self._passes_left - 1 if self.size + filled else 0
                if self._passes_left:
                    self._file.seek(self._start)
        return filled

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        (out,) = output_items
        try:
            count = self._read(out)
        except OSError as error:  # raised here, it would leave the flowgraph hanging
            self.error = error
            return WORK_DONE
        if count or self._passes_left:
            self.size += count
            return count
        count = min(len(out), -(self.size + self._padding) % self._interval)
        out[:count] = 0
        self._padding += count
        return count or WORK_DONE


class _Comparison(gr.sync_block):
    """Scores inputs 1, 2, ... against input 0, and may save input 1."""

    def __init__(
        self,
        source: _FileSource,
        interval: int,
        methods: Sequence[Method],
        output: IO[bytes] | None,
    ) -> None:
        super().__init__("comparison", [np.uint8] * (1 + len(methods)), None)
        self.set_output_multiple(interval)
        self.scores = [Score(method) for method in methods]
        self.error: Exception | None = None
        self._source, self._interval, self._output = source, interval, output

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        sent, *received = input_items
        count = len(sent) - len(sent) % self._interval
        real = min(count, self._source.size - self.nitems_read(0))
        for score, items in zip(self.scores, received, strict=True):
            wrong = sent[:count] ^ items[:count]
            wrong[real:] = 0
            score.bits += 8 * real
            score.bit_errors += int(np.unpackbits(wrong[wrong != 0]).sum())
            score.intervals += count // self._interval
            score.intact_intervals += int((~wrong.reshape(-1, self._interval).any(axis=1)).sum())
        for score in self.scores:
            if error := getattr(score.method, "error", None):  # of a Watched function
                self.error = error
                return WORK_DONE
        try:
            if self._output:
                self._output.write(received[0][:real].data)
        except OSError as error:
            self.error = error
            return WORK_DONE
        return count


def _run(graph: gr.top_block) -> None:
    """Run to the end. GNU Radio would swallow Ctrl-C, and a part would pass for the whole."""
    graph.handle_sigint = False
    try:
        graph.run()
    except KeyboardInterrupt:
        graph.stop()
        graph.wait()
        raise


@dataclass
class Link:
    """A 2×2 link over Rayleigh fading, or over the given `channels` (count, 2, 2)."""

    order: int
    code: str
    precoder: str
    snr_db: float
    seed: int
    channels: NDArray[np.complex128] | None = None

    def __post_init__(self) -> None:
        frame = Frame(ANTENNAS, self.order, self.code, PAYLOAD, precoder=self.precoder)
        self.bytes_per_interval = frame.n_bytes

    def _add_sender(self, graph: gr.top_block, source: Any) -> fading_channel:
        sender = transmitter(ANTENNAS, self.order, PILOTS, PAYLOAD, self.code, self.precoder)
        channel = fading_channel(
            ANTENNAS,
            ANTENNAS,
            PILOTS + PAYLOAD,
            self.snr_db,
            self.seed,
            channels=self.channels,
            keep_all=True,  # they were screened when the file was read
        )
        graph.connect(source, sender)
        join(graph, sender, channel, ANTENNAS)
        return channel

    def _receiver(self, method: Method) -> receiver:
        return receiver(
            ANTENNAS,
            ANTENNAS,
            self.order,
            PILOTS,
            PAYLOAD,
            method,
            self.code,
            precoder=self.precoder,
        )

    def send(
        self, file: io.RawIOBase, methods: Sequence[Method], repeat: int, output: IO[bytes] | None
    ) -> list[Score]:
        """Stream `file` to a receiver for each method; all get the very same samples."""
        graph = gr.top_block()
        source = _FileSource(file, repeat, self.bytes_per_interval)
        comparison = _Comparison(source, self.bytes_per_interval, methods, output)
        channel = self._add_sender(graph, source)
        graph.connect(source, comparison)
        for port, block in enumerate(map(self._receiver, methods), start=1):
            join(graph, channel, block, ANTENNAS)
            graph.connect(block, (comparison, port))
        _run(graph)
        if error := source.error or comparison.error:
            raise error
        return comparison.scores

    @cached_property
    def _samples(self) -> list[list[complex]]:
        """What each antenna receives during SPEED_INTERVALS intervals."""
        graph = gr.top_block()
        source = blocks.vector_source_b([0] * SPEED_INTERVALS * self.bytes_per_interval)
        channel = self._add_sender(graph, source)
        sinks = [blocks.vector_sink_c() for _ in range(ANTENNAS)]
        for antenna, sink in enumerate(sinks):
            graph.connect((channel, antenna), sink)
        _run(graph)
        return [sink.data() for sink in sinks]

    def receiver_speed(self, method: Method) -> float:
        """Intervals per second through the receiver alone: the channel costs more than it does."""
        graph, block = gr.top_block(), self._receiver(method)
        sink = blocks.null_sink(gr.sizeof_char)
        for antenna, samples in enumerate(self._samples):
            graph.connect(blocks.vector_source_c(samples, True), (block, antenna))
        graph.connect(block, sink)
        graph.start()
        try:
            while not (before := sink.nitems_read(0)):
                time.sleep(0.01)
            start = time.perf_counter()
            time.sleep(SPEED_SECONDS)
            while (after := sink.nitems_read(0)) == before:
                time.sleep(0.01)
            return (after - before) / self.bytes_per_interval / (time.perf_counter() - start)
        finally:
            graph.stop()
            graph.wait()
