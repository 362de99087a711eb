"""The block with which soapy_transmitter.grc keeps its radio busy."""

import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from flowgraphs import source, tag
from gnuradio import blocks, gr

EXAMPLE = Path(__file__).parents[2] / "examples/soapy_transmitter.grc"
LENGTHS = [700, 1, 3000, 250]


def zero_filler():
    (block,) = [b for b in yaml.safe_load(EXAMPLE.read_text())["blocks"] if b["id"] == "epy_block"]
    exec(block["parameters"]["_source_code"], names := {})
    return names["zero_filler"]()


@pytest.mark.parametrize("piece", [7, 4096])
def test_no_zero_gets_into_a_burst_however_its_samples_trickle_in(piece):
    starts, total = np.cumsum([0, *LENGTHS[:-1]]).tolist(), sum(LENGTHS)
    tags = [tag(at, "packet_len", length) for at, length in zip(starts, LENGTHS, strict=True)]
    ramp = np.arange(1, total + 1, dtype=np.complex64)
    graph, filler = gr.top_block(), zero_filler()
    sinks = blocks.vector_sink_c(), blocks.vector_sink_c()
    for port, (row, sink) in enumerate(zip([ramp, -ramp], sinks, strict=True)):
        slow, radio = (blocks.throttle(gr.sizeof_gr_complex, rate) for rate in (5e4, 5e5))
        slow.set_max_noutput_items(piece)
        graph.connect(source(row, tags), slow, (filler, port))
        graph.connect((filler, port), radio, sink)
    graph.start()
    while not all(total in np.abs(data := sink.data()) and data[-1] == 0 for sink in sinks):
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    first, second = (np.trim_zeros(np.array(sink.data()), "b") for sink in sinks)
    assert np.array_equal(first, -second) and np.array_equal(first[first != 0], ramp)
    gaps = np.flatnonzero(np.diff(np.flatnonzero(first)) > 1) + 1
    assert set(gaps) <= set(starts)
