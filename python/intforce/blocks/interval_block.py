# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheduling of blocks that work on whole coherence intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .base import PythonBlock

Buffers = list[NDArray[Any]]

# A call of a Python block costs as much as some 10,000 samples, so buffers are large.
BUFFER_ITEMS = 262_144
BUFFER_BYTES = 16 << 20
WORK_LIMIT_HITS = "searches stopped at the work limit"


class Port(NamedTuple):
    dtype: np.dtype[Any]
    per_interval: int
    is_side_stream: bool = False


def streams(count: int, scalar: type, per_interval: int) -> list[Port]:
    """Ordinary streams, one for each antenna or row."""
    return [Port(np.dtype(scalar), per_interval)] * count


def side_stream(scalar: type, length: int) -> Port:
    """One vector for each interval."""
    return Port(np.dtype((scalar, (length,))), 1, is_side_stream=True)


def channel_ports(n_tx: int, n_rx: int) -> list[Port]:
    """H, and each antenna's RMS noise."""
    return [side_stream(np.complex64, n_rx * n_tx), side_stream(np.float32, n_rx)]


def matrix_port(n_tx: int) -> Port:
    """A."""
    return side_stream(np.complex64, n_tx * n_tx)


def filtered_ports(n_tx: int, payload: int) -> list[Port]:
    """The rows of B y, A, and the slicing rule."""
    rule = side_stream(np.float32, kernels.rule_length(n_tx))
    return [*streams(n_tx, np.complex64, payload), matrix_port(n_tx), rule]


class IntervalBlock(PythonBlock):
    """Calls `process` once on all the whole intervals at hand, whatever each port's rate.

    A tag on input stream i moves to output stream i, or to the last one. If the block
    `keeps_samples`, less any that it drops from the start of an interval, a tag stays on its
    sample. Otherwise it goes to the start of its interval.
    """

    def __init__(
        self, name: str, inputs: Sequence[Port], outputs: Sequence[Port], keeps_samples: bool = True
    ) -> None:
        super().__init__(name, [p.dtype for p in inputs], [p.dtype for p in outputs])
        self._in = [port.per_interval for port in inputs]
        self._out = [port.per_interval for port in outputs]
        self._tagged_inputs = sum(not port.is_side_stream for port in inputs)
        self._tagged_outputs = sum(not port.is_side_stream for port in outputs)
        self._keeps_samples = keeps_samples
        self._needed = [1] * len(inputs)
        self._left_over = 0

        # The scheduler offers the same room on every output, so side streams need buffers with as
        # many items as the samples have.
        ports = [*inputs, *outputs]
        items = min(BUFFER_ITEMS, BUFFER_BYTES // max(port.dtype.itemsize for port in ports))
        items = max(items, 4 * max(port.per_interval for port in ports))
        self.set_output_multiple(max(self._out))
        for port in range(len(outputs)):
            self.set_min_output_buffer(port, items)
        # An upstream buffer holds 2 * output_multiple / relative_rate items. The rate has no other
        # use in a block that places its own tags, so it serves to ask for large input buffers.
        self.set_relative_rate(2 * max(self._out), items)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_max_noutput_items(items)  # overrides the flowgraph's cap, which could be too low

    def set_max_noutput_items(self, items: int) -> None:
        """Never less than one interval, below which the scheduler would offer no room for ever."""
        self.gateway.set_max_noutput_items(max(items, *self._out))

    def process(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        """Turns the first `count` intervals of the inputs into outputs. Must not raise."""
        raise NotImplementedError

    def start(self) -> bool:
        self._needed = [1] * len(self._in)
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return self._needed

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        available = [len(items) for items in input_items]
        count = min(have // per for have, per in zip(available, self._in, strict=True))
        count = min(count, len(output_items[0]) // max(self._out))
        if count:
            self.process(count, input_items, output_items)
            self._move_tags(count)
            gateway = self.gateway
            for port, per in enumerate(self._out):
                gateway.produce(port, count * per)
            for port, per in enumerate(self._in):
                gateway.consume(port, count * per)

        # Waking for any new item, not only a whole interval, lets `stop` know what was left over.
        left = [have - count * per for have, per in zip(available, self._in, strict=True)]
        self._needed = [min(have + 1, per) for have, per in zip(left, self._in, strict=True)]
        self._left_over = left[0] if left[0] < self._in[0] else 0
        return gr.WORK_CALLED_PRODUCE

    def stop(self) -> bool:
        if self._left_over:
            gr.logger(self.alias()).warn(
                f"the stream stopped {self._left_over} items into an interval of {self._in[0]}; "
                "they were not processed"
            )
        return super().stop()

    def _move_tags(self, count: int) -> None:
        per_in, per_out = self._in[0], self._out[0]
        dropped = per_in - per_out if self._keeps_samples else per_in
        placed: dict[tuple[int, int], list[tuple[int, Any]]] = {}
        for port in range(self._tagged_inputs):
            for tag in self.gateway.get_tags_in_window(port, 0, count * per_in):
                interval, place = divmod(tag.offset - self.nitems_read(port), per_in)
                to = min(port, self._tagged_outputs - 1)
                offset = self.nitems_written(to) + interval * per_out
                offset += max(place - dropped, 0)
                # Radios put the same tag on every antenna; where streams merge, one copy will do.
                others = placed.setdefault((to, offset), [])
                content = pmt.cons(tag.key, tag.value)
                if not any(source != port and pmt.equal(content, c) for source, c in others):
                    others.append((port, content))
                    self.add_item_tag(to, offset, tag.key, tag.value, tag.srcid)
