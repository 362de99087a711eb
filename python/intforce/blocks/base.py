# SPDX-License-Identifier: GPL-3.0-or-later
"""What every Python block needs: to outlive its last Python reference, and to log sparingly."""

from __future__ import annotations

import threading
import traceback
from typing import Any

import numpy as np
from gnuradio import gr

from .. import intforce_python as kernels
from ..dsp.checks import check_work_limit
from .wiring import Labels, Wiring

# A call of a Python block costs as much as some 10,000 samples, so buffers are large.
BUFFER_ITEMS = 262_144
BURST_ITEMS = 131_072

_connected: dict[int, PythonBlock] = {}
_connected_lock = threading.RLock()


class PythonBlock(gr.basic_block):
    """A block that stays alive while a flowgraph holds it.

    GNU Radio's C++ side does not own the Python object, and crashes if that has been collected. So
    connected blocks are kept here, and those that no flowgraph holds any more are let go whenever
    a new block is made.
    """

    _multiple = 1
    _asks_for_room = False
    _labels = Labels()
    offered_ports: tuple[str, ...] = ()
    """The message outputs that a hierarchical block offers as its own."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self.event_counters: list[EventCounter] = []
        self._item_types = [
            [(dtype.base, dtype.shape) for dtype in map(np.dtype, types or ())]
            for types in (in_sig, out_sig)
        ]
        with _connected_lock:
            for key, block in list(_connected.items()):
                if kernels.owners(block.gateway) == 1:
                    del _connected[key]

    def to_basic_block(self) -> Any:
        """Called by `connect` and `msg_connect`."""
        with _connected_lock:
            _connected[id(self)] = self
        return super().to_basic_block()

    def handle_general_work(self, room: int, counts: list[int], inputs: list, outputs: list) -> int:
        """GNU Radio's own defines a class for each port, which costs more than most work."""
        try:
            rooms = [room] * len(outputs)
            if self._asks_for_room:
                rooms = kernels.room_on_outputs(self.gateway)
            return self.general_work(
                kernels.as_arrays(inputs, self._item_types[0], counts),
                kernels.as_arrays(outputs, self._item_types[1], rooms),
            )
        # Even sys.exit() would end this thread alone, and leave the flowgraph hanging.
        except BaseException:
            logger_of(self).error(traceback.format_exc())
            return gr.WORK_DONE

    def ask_for_buffers(self, items: int, multiple: int) -> None:
        """Of `items` on both sides, with room for at least `multiple` in each call."""
        self.set_output_multiple(multiple)
        for port in range(len(self._item_types[1])):
            self.set_min_output_buffer(port, items)
        # An upstream buffer holds 2 * output_multiple / relative_rate items. The rate has no other
        # use in a block that places its own tags, so it serves to ask for large input buffers.
        self.set_relative_rate(2 * multiple, items)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._multiple = multiple
        self.set_max_noutput_items(items)  # overrides the flowgraph's cap, which could be too low

    def ask_for_burst_buffers(self) -> None:
        """Each holds two of the longest bursts, and those of samples hold nine.

        The scheduler offers every output the room of the fullest, so the block asks each buffer.
        """
        self.ask_for_buffers(BURST_ITEMS, kernels.burst.most_items)
        for port, item in enumerate(self._item_types[1]):
            if item == (np.complex64, ()):
                self.set_min_output_buffer(port, 2 * BUFFER_ITEMS)
        self.set_max_noutput_items(BUFFER_ITEMS)
        self._asks_for_room = True

    def set_max_noutput_items(self, items: int) -> None:
        """Never less than one call needs, or the scheduler would offer no room for ever."""
        self.gateway.set_max_noutput_items(max(items, self._multiple))

    def start(self) -> bool:
        """Like `stop`, this runs on the block's own thread."""
        kernels.keep_thread_state(True)
        with _connected_lock:
            known = {block.unique_id(): block._labels for block in _connected.values()}
        for mistake in Wiring(self.gateway, known | {self.unique_id(): self._labels}).mistakes():
            logger_of(self).error(f"wrong wiring: {mistake}")
        return True

    def stop(self) -> bool:
        kernels.keep_thread_state(False)
        for counter in self.event_counters:
            counter.log_total()
        # GNU Radio notes each buffer's size as its maximum, and then ignores the minimum that was
        # asked for when the flowgraph starts again.
        for port in range(self.output_signature().min_streams()):
            self.set_max_output_buffer(port, -1)
        # Whichever of a hierarchical block's outputs is disconnected, GNU Radio unsubscribes the
        # first. The next start, or unlock, subscribes those that are still connected.
        for name in self.offered_ports:
            kernels.forget_subscribers(self.gateway, name)
        return True


def logger_of(block: Any) -> gr.logger:
    """A logger with the block's name and its present log level. Python cannot reach its own."""
    logger = gr.logger(block.alias())
    logger.set_level(block.log_level())
    return logger


class EventCounter:
    """Counts events. It logs the first, each time the count gains a digit, and the total."""

    def __init__(self, block: PythonBlock, what: str) -> None:
        self.count = self._logged = 0
        self._gateway = block.gateway
        self._what = what
        block.event_counters.append(self)

    def add(self, more: int = 1) -> None:
        before, self.count = self.count, self.count + more
        if more and (before == 0 or len(str(self.count)) > len(str(before))):
            self._log("so far")

    def log_total(self) -> None:
        if self.count > self._logged:
            self._log("in all")

    def _log(self, when: str) -> None:
        self._logged = self.count
        logger_of(self._gateway).warn(f"{self._what}: {self.count} {when}")

    def reach(self, count: int) -> None:
        """For a total that is kept elsewhere."""
        self.add(count - self.count)


class Searching:
    """A block with tree searches, each of which visits at most `work_limit` nodes."""

    def _limit_work(self: Any, work_limit: int) -> None:
        self._work_limit = check_work_limit(work_limit)
        self._hits = EventCounter(self, "searches stopped at the work limit")

    def work_limit_hits(self) -> int:
        """How many searches, for A or for the likeliest vector, stopped at the work limit."""
        return self._hits.count


def join(graph: Any, source: Any, sink: Any, ports: int) -> None:
    """Connects the first `ports` outputs of one block to the same inputs of another."""
    for port in range(ports):
        graph.connect((source, port), (sink, port))
