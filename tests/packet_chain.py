# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts of every format, and the packet receiver built from its separate blocks."""

import itertools

import burst_oracle as oracle
import numpy as np
import pmt
from flowgraphs import join, source
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst

FORMATS = [
    {"order": order, "code": code, "precoder": precoder, "retrain": retrain}
    for (order, code), (precoder, retrain) in zip(
        oracle.FORMATS * 2,
        itertools.cycle([("none", 0), ("golden", 0), ("none", 16), ("golden", 5), ("none", 0)]),
    )
]
MCS_FORMATS = [{"mcs": mcs, "retrain": (0, 16, 5)[mcs % 3]} for mcs in range(1, 10)]


def air(forms, n_rx=2, snr_db=45, lengths=(1, 700, 60, 4096, 300)):
    """Payloads, and their bursts through one channel with noise."""
    rng = np.random.default_rng(n_rx)
    payloads = [rng.bytes(length) for _, length in zip(forms, itertools.cycle(lengths))]
    x = np.hstack(
        [
            modulate_burst(p, i, **form)
            for i, (p, form) in enumerate(zip(payloads, forms, strict=True))
        ]
    )
    y = np.resize([[1, 0.6j], [0.7, -0.5], [0.2j, 1]], (n_rx, 2)) @ x
    noise = rng.standard_normal((*y.shape, 2)) @ [1, 1j] * 0.28 * 10 ** (-snr_db / 20)
    return payloads, (y + noise).astype(np.complex64)


class Chain:
    """The separate blocks, wired as the manual draws them. Those in `own` replace their kind."""

    def __init__(
        self,
        y,
        *own,
        chooser=None,
        method="clll-svd",
        covariance=False,
        cut=None,
        compiled=True,
        **inputs,
    ):
        def stage(kind, **settings):
            mine = [block for block in own if isinstance(block, kind)]
            return mine[0] if mine else kind(bursts=True, **settings)

        n = len(y)
        self.graph = graph = gr.top_block()
        self.front = intforce.burst_synchronizer(n)
        settings = {"n_rx": n, "covariance": covariance, "compiled": compiled}
        self.estimator = stage(intforce.channel_estimator, **settings)
        self.filter = stage(intforce.if_filter, method=method, external_A=bool(chooser), **settings)
        self.assembler, self.sink = intforce.burst_assembler(**inputs), blocks.message_debug()
        for port, row in enumerate(y):
            graph.connect(samples := source(row), (self.front, port))
            samples.set_max_noutput_items(cut or 10**6)
        join(graph, self.front, self.estimator, n + 1)
        join(graph, self.estimator, self.filter, n + 2)
        extras = [(self.estimator, n + 2 + i) for i in range(1 + covariance)]
        if chooser:
            for port in range(chooser.input_signature().min_streams()):
                graph.connect((self.estimator, n + port), (chooser, port))
            extras.insert(0, chooser)
        for port, extra in enumerate(extras, n + 2):
            graph.connect(extra, (self.filter, port))

        ends = []
        if inputs.get("uncoded", True):
            self.slicer = stage(intforce.mod_slicer, compiled=compiled)
            self.solver = solver = stage(intforce.mod_solver, output="bytes", compiled=compiled)
            join(graph, self.filter, self.slicer, 5)
            join(graph, self.slicer, solver, 2)
            graph.connect((self.filter, 2), (solver, 2))
            graph.connect((self.filter, 4), (solver, 3))
            ends.append(solver)
        if inputs.get("coded", True):
            self.decoder = stage(intforce.if_decoder)
            join(graph, self.filter, self.decoder, 5)
            ends.append(self.decoder)
        for port, end in enumerate([*ends, (self.front, n + 1)]):
            graph.connect(end, (self.assembler, port))
        graph.msg_connect(self.assembler, "pdus", self.sink, "store")

    def run(self):
        self.graph.run()
        messages = [self.sink.get_message(i) for i in range(self.sink.num_messages())]
        self.metadata = [pmt.to_python(pmt.car(m)) for m in messages]
        return [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages]
