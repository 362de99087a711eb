# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks between stock vector sources and sinks."""

import resource
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr

SUFFIXES = {np.dtype(np.uint8): "b", np.dtype(np.float32): "f", np.dtype(np.complex64): "c"}


def source(items, tags=()):
    """A two-dimensional array becomes a stream of vectors."""
    make = getattr(blocks, f"vector_source_{SUFFIXES[items.dtype]}")
    return make(items.ravel(), False, items.shape[1] if items.ndim == 2 else 1, tags)


def tag(offset, key, value=0):
    return gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])


def pdu(payload):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def post_all(transmitter, messages):
    """Queues the messages and then the end of the input, so that the flowgraph finishes."""
    for message in messages:
        transmitter.post(pmt.intern("pdus"), message)
    transmitter.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def wait_for(condition):
    """For a running flowgraph. If it never comes true, the test's timeout ends the wait."""
    while not condition():
        time.sleep(0.002)


def join(graph, first, second, ports):
    for port in range(ports):
        graph.connect((first, port), (second, port))


def sinks_for(graph, block, types):
    sinks = []
    for port, dtype in enumerate(map(np.dtype, types)):
        length = block.output_signature().sizeof_stream_item(port) // dtype.itemsize
        sinks.append(getattr(blocks, f"vector_sink_{SUFFIXES[dtype]}")(length))
        graph.connect((block, port), sinks[-1])
    return sinks


def run(block, inputs, types, cut=None):
    """The block's outputs, flat, as arrays of the given types. `cut` caps each call of work."""
    graph, sources = gr.top_block(), [source(items) for items in inputs]
    for port, items in enumerate(sources):
        graph.connect(items, (block, port))
    sinks = sinks_for(graph, block, types)
    parts = [
        part for part in getattr(block, "__dict__", {}).values() if isinstance(part, gr.basic_block)
    ]
    for part in [*sources, block, *parts] if cut else []:
        if hasattr(part, "set_max_noutput_items"):
            part.set_max_noutput_items(cut)
    graph.run()
    return [np.array(sink.data(), dtype) for sink, dtype in zip(sinks, types, strict=True)]


def transmit(tx, data):
    """(n_tx, samples)."""
    return np.array(run(tx, [data], [np.complex64] * tx.output_signature().max_streams()))


def receive(rx, antennas, **keywords):
    """(intervals, bytes)."""
    (data,) = run(rx, np.asarray(antennas, np.complex64), [np.uint8], **keywords)
    return data.reshape(-1, rx.bytes_per_interval)


def loopback(tx, channel, rx, intervals, scale=1.0):
    """The bits in error, as bytes (intervals, bytes), when random data crosses the link."""
    shape = intervals, tx.bytes_per_interval
    data = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    graph = gr.top_block()
    graph.connect(source(data.ravel()), tx)
    join(graph, tx, channel, tx.output_signature().max_streams())
    for port in range(rx.input_signature().max_streams()):
        graph.connect((channel, port), blocks.multiply_const_cc(scale), (rx, port))
    (sink,) = sinks_for(graph, rx, [np.uint8])
    graph.run()
    return np.array(sink.data(), np.uint8).reshape(shape) ^ data


class Listener(gr.basic_block):
    """Calls a function with each message on its port `pdus`."""

    def __init__(self, function):
        super().__init__("listener", None, None)
        self._function = function
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message):
        self._function(message)


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
