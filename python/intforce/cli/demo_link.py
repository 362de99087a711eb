# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `intforce demo`: a file through a 2×2 link, to several receivers at once."""

import gc
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..blocks.base import join
from ..blocks.receiver import receiver
from ..blocks.simulation.fading_channel import fading_channel
from ..blocks.transmitter import transmitter
from ..dsp.frames import Frame
from ..dsp.methods import Method

ANTENNAS, PILOTS, PAYLOAD = 2, 16, 240
PIECE_BYTES = 1 << 19  # about as much of the file is in memory at once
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


def _pieces(file: IO[bytes], repeat: int, size: int) -> Iterator[bytes]:
    """A file, `repeat` times over, in pieces of `size` bytes but for the last."""
    piece, start = bytearray(), file.tell() if repeat > 1 else 0
    for copy in range(repeat):
        if copy:
            file.seek(start)
        while data := file.read(size - len(piece)):
            piece += data
            if len(piece) == size:
                yield bytes(piece)
                piece.clear()
    if piece:
        yield bytes(piece)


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

    def _add_sender(self, graph: gr.top_block, data: bytes, first: int = 0) -> fading_channel:
        """`first` counts the intervals that earlier flowgraphs have sent."""
        sender = transmitter(ANTENNAS, self.order, PILOTS, PAYLOAD, self.code, self.precoder)
        channel = fading_channel(
            ANTENNAS,
            ANTENNAS,
            PILOTS + PAYLOAD,
            self.snr_db,
            self.seed + (first << 32),
            channels=None if self.channels is None else np.roll(self.channels, -first, axis=0),
            keep_all=True,  # they were screened when the file was read
        )
        graph.connect(blocks.vector_source_b(list(data)), sender)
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
        self, file: IO[bytes], methods: Sequence[Method], repeat: int, output: IO[bytes] | None
    ) -> list[Score]:
        """Score each method on `file`, and write what the first received to `output`."""
        scores, interval = [Score(method) for method in methods], self.bytes_per_interval
        for piece in _pieces(file, repeat, PIECE_BYTES // interval * interval):
            copies = self._carry(piece, methods, scores[0].intervals)
            gc.collect()  # the blocks refer to themselves, and would keep their buffers for long
            starts = np.arange(0, len(piece), interval)
            for score, copy in zip(scores, copies, strict=True):
                wrong = np.frombuffer(piece, np.uint8) ^ np.frombuffer(copy, np.uint8)
                score.bits += 8 * len(piece)
                score.bit_errors += np.count_nonzero(np.unpackbits(wrong))
                score.intervals += len(starts)
                score.intact_intervals += np.count_nonzero(np.maximum.reduceat(wrong, starts) == 0)
            if output:
                output.write(copies[0])
        return scores

    def _carry(self, data: bytes, methods: Sequence[Method], first: int) -> list[bytes]:
        """What each method's receiver makes of `data`; all get the very same samples."""
        graph, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in methods]
        channel = self._add_sender(graph, data, first)
        for block, sink in zip(map(self._receiver, methods), sinks, strict=True):
            join(graph, channel, block, ANTENNAS)
            graph.connect(block, sink)
        _run(graph)
        for method in methods:
            if error := getattr(method, "error", None):  # of a Watched function
                raise error
        return [bytes(sink.data())[: len(data)] for sink in sinks]

    @cached_property
    def _samples(self) -> list[list[complex]]:
        """What each antenna receives during SPEED_INTERVALS intervals."""
        graph = gr.top_block()
        channel = self._add_sender(graph, bytes(SPEED_INTERVALS * self.bytes_per_interval))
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
