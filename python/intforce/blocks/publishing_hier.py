# SPDX-License-Identifier: GPL-3.0-or-later
"""A hierarchical block with message outputs, around two faults of GNU Radio's.

Such a block is among its own parts. So it owns itself for ever, and the calls that go through its
parts recurse until they crash.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from gnuradio import gr

from .. import intforce_python as kernels


class _Entry(NamedTuple):
    wrapper: weakref.ref[Any]
    block: Any
    own_references: int
    outputs: list[tuple[Any, str]]


_entries: list[_Entry] = []
_lock = threading.RLock()


def _release_unused() -> None:
    for entry in list(_entries):
        if entry.wrapper() is None and kernels.owners(entry.block) <= entry.own_references:
            _entries.remove(entry)
            for part, port in entry.outputs:
                entry.block.primitive_msg_disconnect(part.gateway, port, entry.block, port)
            entry.block.disconnect_all()


class PublishingHier(gr.hier_block2):
    """Those that nothing holds any more are taken apart whenever a new one is made."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        with _lock:
            _release_unused()
        super().__init__(name, inputs, outputs)

    def _publish(self, parts: Sequence[Any], outputs: list[tuple[Any, str]]) -> None:
        """Offers the parts' message ports as its own. Call it last, and once."""
        self._parts = parts
        for part, port in outputs:
            self.message_port_register_hier_out(port)
            self.msg_connect(part, port, self, port)
        with _lock:
            _entries.append(
                _Entry(weakref.ref(self), self._impl, kernels.owners(self._impl), outputs)
            )

    def _tell_parts(self, method: str, *arguments: Any) -> None:
        for part in self._parts:
            getattr(part, method)(*arguments)

    def set_processor_affinity(self, mask: Sequence[int]) -> None:
        self._tell_parts("set_processor_affinity", mask)

    def unset_processor_affinity(self) -> None:
        self._tell_parts("unset_processor_affinity")

    def processor_affinity(self) -> list[int]:
        return self._parts[0].processor_affinity()

    def set_log_level(self, level: str) -> None:
        self._tell_parts("set_log_level", level)

    def log_level(self) -> str:
        return self._parts[0].log_level()

    def set_thread_priority(self, priority: int) -> None:
        self._tell_parts("set_thread_priority", priority)

    def set_max_noutput_items(self, items: int) -> None:
        self._tell_parts("set_max_noutput_items", items)

    def __getattr__(self, name: str) -> Any:
        """What only a plain block has, such as `nitems_read`, is that of the first part."""
        try:
            return super().__getattr__(name)
        except AttributeError:
            if name.startswith("_"):
                raise
            return getattr(self._parts[0].gateway, name)
