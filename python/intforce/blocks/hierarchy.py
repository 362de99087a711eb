# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of our hierarchical blocks, which works around faults of GNU Radio's."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from gnuradio import gr

from .. import intforce_python as kernels

MessagePorts = Sequence[tuple[Any, str]]


class _Entry(NamedTuple):
    wrapper: weakref.ref[Any]
    parts: list[Any]
    idle_owners: int
    """How many own the first part while no flowgraph that has been started holds it."""


_entries: list[_Entry] = []
_lock = threading.RLock()


def _free_abandoned_buffers() -> None:
    """GNU Radio never frees a user's hierarchical block that has a message port (its issue 7706).

    Ours inside it would keep their large buffers. Each start makes new ones, so these may go.
    """
    for entry in list(_entries):
        if entry.wrapper() is not None:
            continue
        owners, has_run = kernels.owners(entry.parts[0]), kernels.has_buffers(entry.parts[0])
        if owners < entry.idle_owners or (owners == entry.idle_owners and has_run):
            _entries.remove(entry)
            for part in entry.parts:
                kernels.drop_buffers(part)


class Hierarchy(gr.hier_block2):
    """It hands a log level or an affinity on to every part, and gives its buffers back.

    bindings/hier_python.cc says what goes wrong in a plain `gr.hier_block2`.
    """

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        self._impl = kernels.Hierarchy(name, inputs, outputs)
        self._parts: list[Any] = []

    def connect(self, *points: Any) -> None:
        super().connect(*points)
        for point in points:
            block = (point[0] if isinstance(point, tuple) else point).to_basic_block()
            if block is not self._impl and block not in self._parts:
                self._parts.append(block)

    def _finish(self, inputs: MessagePorts = (), outputs: MessagePorts = ()) -> None:
        """Call it last, and once. The parts' given message ports become this block's."""
        self._impl.set_parts(self._parts)
        for ports, is_input in (inputs, True), (outputs, False):
            for part, port in ports:
                self._impl.offer(part.to_basic_block(), port, is_input)
        for part, port in outputs:
            part.offered_ports += (port,)
        with _lock:
            _free_abandoned_buffers()
            _entries.append(_Entry(weakref.ref(self), self._parts, kernels.owners(self._parts[0])))
