# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream receiver with its arithmetic in NumPy, beside the same blocks compiled.

The rates are for each second of CPU time, of all threads and with the sources, so they are what
one core holds.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from flowgraph_speed import BUFFER_ITEMS, medians, received
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.blocks.base import join
from measuring import Comparison, require
from numpy.typing import NDArray

SAMPLES = 16_384 * 256


def receive(antennas: Sequence[NDArray[Any]], compiled: bool, clll: bool) -> tuple[float, Any]:
    """Samples for each CPU second, and the bytes. With `clll`, that C++ block chooses A."""
    graph, sink = gr.top_block(), blocks.vector_sink_b(1, SAMPLES // 2)
    estimator = intforce.channel_estimator(compiled=compiled)
    filter_ = intforce.if_filter(external_A=clll, compiled=compiled)
    slicer = intforce.mod_slicer(compiled=compiled)
    solver = intforce.mod_solver(output="bytes", compiled=compiled)
    for port, antenna in enumerate(antennas):
        source = blocks.vector_source_c(antenna, True)
        source.set_min_output_buffer(0, BUFFER_ITEMS)
        graph.connect(source, blocks.head(antenna.itemsize, SAMPLES), (estimator, port))
    join(graph, estimator, filter_, 4)
    join(graph, filter_, slicer, 4)
    join(graph, slicer, solver, 2)
    graph.connect((filter_, 2), (solver, 2))
    graph.connect(solver, sink)
    if clll:
        chooser = intforce.clll()
        graph.connect((estimator, 2), (chooser, 0))
        graph.connect((estimator, 3), (chooser, 1))
        graph.connect(chooser, (filter_, 4))
    start = time.process_time()
    graph.run()
    return SAMPLES / (time.process_time() - start), np.array(sink.data(), np.uint8)


def compare() -> Iterator[Comparison]:
    antennas, _ = received("none", 2048)
    for clll, chooser in (True, "the C++ `clll`"), (False, "NumPy"):
        runs = [partial(receive, antennas, compiled, clll) for compiled in (False, True)]
        differing = np.mean(runs[0]()[1] != runs[1]()[1])
        require(differing < 1e-4, "NumPy and C++ decide differently")
        ours, theirs = medians(*(lambda run=run: run()[0] for run in runs))
        yield Comparison(
            f"the four stream blocks in NumPy, with A from {chooser}, by CPU time",
            "the same blocks compiled",
            "samples per antenna",
            ours,
            theirs,
            None,
            f"{differing:.0e} of the bytes differ",
        )
