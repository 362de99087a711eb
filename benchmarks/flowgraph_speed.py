# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver beside Python blocks that only copy, and beside gr-fec's decoder."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr, intforce
from gnuradio.intforce.intforce_python import Code, ConvolutionalCode
from measuring import Comparison, require
from numpy.typing import NDArray

BUFFER_ITEMS = 262_144


class copier(gr.sync_block):
    def __init__(self) -> None:
        super().__init__("copier", [np.complex64] * 2, [np.complex64] * 2)
        for port in range(2):
            self.set_min_output_buffer(port, BUFFER_ITEMS)

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        for source, sink in zip(input_items, output_items, strict=True):
            sink[:] = source
        return len(output_items[0])


def wire(
    graph: gr.top_block, sources: Sequence[Any], chain: Sequence[Any], sinks: Sequence[Any]
) -> None:
    """Connects blocks in a row; a block feeds the next on all its ports."""
    ends = [(source, 0) for source in sources]
    for block in chain:
        for port, end in enumerate(ends):
            graph.connect(end, (block, port))
        ends = [(block, port) for port in range(block.output_signature().min_streams())]
    for end, sink in zip(ends, sinks, strict=True):
        graph.connect(end, sink)


def run_through(
    streams: Sequence[NDArray[Any]], chain: Sequence[Any], dtype: type
) -> list[NDArray[Any]]:
    """The outputs of a chain of blocks for finite streams of bytes or complex samples."""
    source = blocks.vector_source_b if streams[0].dtype == np.uint8 else blocks.vector_source_c
    sink = blocks.vector_sink_b if dtype == np.uint8 else blocks.vector_sink_c
    graph, sinks = (
        gr.top_block(),
        [sink() for _ in range(chain[-1].output_signature().min_streams())],
    )
    wire(graph, [source(stream) for stream in streams], chain, sinks)
    graph.run()
    return [np.array(each.data(), dtype) for each in sinks]


@contextmanager
def playing(
    streams: Sequence[NDArray[Any]], chain: Sequence[Any], sinks: Sequence[Any]
) -> Iterator[None]:
    """Runs a chain of blocks on files of `streams`, which play in a loop."""
    with tempfile.TemporaryDirectory() as folder:
        sources = []
        for port, stream in enumerate(streams):
            stream.tofile(path := Path(folder, str(port)))
            sources.append(blocks.file_source(stream.itemsize, str(path), True))
            sources[-1].set_min_output_buffer(0, BUFFER_ITEMS)
        graph = gr.top_block()
        wire(graph, sources, chain, sinks)
        graph.start()
        try:
            yield
        finally:
            graph.stop()
            graph.wait()


def rate_of(counter: Callable[[], int]) -> float:
    """How fast a running flowgraph's counter rises, once it has warmed up."""
    marks = []
    for pause in (0.3, 1.0):
        time.sleep(pause)
        marks.append((counter(), time.perf_counter()))
    items, elapsed = np.diff(marks, axis=0)[0]
    return items / elapsed


def output_rate(streams: Sequence[NDArray[Any]], chain: Sequence[Any]) -> float:
    """Items a second on the chain's first output."""
    outputs = chain[-1].output_signature()
    sinks = [blocks.null_sink(outputs.sizeof_stream_item(0)) for _ in range(outputs.min_streams())]
    with playing(streams, chain, sinks):
        return rate_of(lambda: sinks[0].nitems_read(0))


def medians(*measures: Callable[[], float], turns: int = 5) -> list[float]:
    return list(np.median([[measure() for measure in measures] for _ in range(turns)], axis=0))


def received(code: str, intervals: int = 4096) -> tuple[list[NDArray[Any]], float]:
    """Two antennas at 20 dB, and the receiver's bit error rate on them."""
    tx = intforce.transmitter(code=code)
    size = intervals * tx.bytes_per_interval
    data = np.random.default_rng(0).integers(256, size=size, dtype=np.uint8)
    antennas = run_through([data], [tx, intforce.fading_channel()], np.complex64)
    (found,) = run_through(antennas, [intforce.receiver(code=code)], np.uint8)
    ber = float(np.unpackbits(found ^ data).mean())
    require(ber < 2e-3, "the receiver does not decode")
    return antennas, ber


def fec_decoder(bits: int) -> Any:
    code = fec.cc_decoder.make(bits, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    decoder = fec.decoder(code, 1, 1)
    decoder.set_min_output_buffer(0, BUFFER_ITEMS)
    return decoder


def fec_levels(soft: NDArray[Any]) -> NDArray[np.uint8]:
    """gr-fec's input, scaled as its extended decoder scales it."""
    return np.clip(np.round(127.5 - 48 * soft), 0, 255).astype(np.uint8).ravel()


def noisy_codewords(code: Code, count: int, sigma: float) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(count, code.dimension), dtype=np.uint8)
    words = code.encode(bits)
    noise = sigma * rng.standard_normal(words.shape)
    return bits, (1 - 2.0 * words + noise).astype(np.float32)


def compare() -> Iterator[Comparison]:
    antennas, ber = received("none")
    ours, theirs = medians(
        lambda: output_rate(antennas, [intforce.receiver()]) * 256 / 120,
        lambda: output_rate(antennas, [copier() for _ in range(4)]),
    )
    work, beside = "`receiver`, 2×2 4-QAM", "four Python blocks that copy"
    yield Comparison(work, beside, "samples per antenna", ours, theirs, 0.7, f"BER {ber:.1e}")

    antennas, ber = received("cc-1/2")
    code = ConvolutionalCode(240, "1/2")
    bits, soft = noisy_codewords(code, 16_384, 0.5)
    levels = fec_levels(soft)
    (found,) = run_through([levels], [fec_decoder(code.dimension)], np.uint8)
    require(np.mean(found != bits.ravel()[: found.size]) < 1e-3, "gr-fec does not decode")
    ours, theirs = medians(
        lambda: 8 * output_rate(antennas, [intforce.receiver(code="cc-1/2")]),
        lambda: output_rate([levels], [fec_decoder(code.dimension)]),
    )
    work, beside = "`receiver`, `cc-1/2`", "gr-fec's decoder alone"
    yield Comparison(work, beside, "decoded bits", ours, theirs, 0.7, f"BER {ber:.1e}")
