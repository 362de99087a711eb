# SPDX-License-Identifier: GPL-3.0-or-later
"""One interval's time from the transmitter's input to the receiver's output, on an idle link."""

from __future__ import annotations

import os
import select
import time

from flowgraph_speed import wire
from gnuradio import blocks, gr, intforce
from measuring import require


def measure(code: str = "none", trials: int = 200) -> list[float]:
    """Seconds for each trial. Nothing is sent after an interval until it has arrived."""
    (link_in, send), (receive, link_out) = os.pipe(), os.pipe()
    graph, tx = gr.top_block(), intforce.transmitter(code=code)
    chain = [tx, intforce.fading_channel(snr_db=80), intforce.receiver(code=code)]
    source, sink = (
        blocks.file_descriptor_source(1, link_in),
        blocks.file_descriptor_sink(1, link_out),
    )
    wire(graph, [source], chain, [sink])
    data, seconds = bytes(range(tx.bytes_per_interval)), []
    graph.start()
    try:
        for _ in range(trials):
            time.sleep(0.005)
            start = time.perf_counter()
            os.write(send, data)
            require(select.select([receive], [], [], 10)[0], "an interval was held back")
            seconds.append(time.perf_counter() - start)
            require(os.read(receive, 4096) == data, "an interval was damaged")
    finally:
        os.close(send)  # which ends the flowgraph
        graph.wait()
        os.close(receive)
    return seconds
