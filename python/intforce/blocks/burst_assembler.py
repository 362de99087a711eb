# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link's last block: frames' bytes in, checked packets out."""

from __future__ import annotations

import threading

import numpy as np
import pmt

from ..intforce_python import burst as kernels
from .base import EventCounter, PythonBlock
from .burst_counters import BurstCounters
from .burst_synchronizer import REPORT_ITEM
from .interval_block import Buffers

PDUS, STATUS = pmt.intern("pdus"), pmt.intern("status")
STATUS_PERIOD = 0.25  # seconds
MISHAPS = (
    "bursts counted as CRC failures because burst_assembler has no input for their kind",
    "bursts that were between the blocks at a stop() or a lock(), and are lost",
    "items on the report input that are not from burst_synchronizer",
)


class burst_assembler(BurstCounters, PythonBlock):
    """Publishes on `pdus` every packet that passes its CRC.

    Inputs: the bytes of mod_solver, unless `uncoded` is off; those of if_decoder, unless `coded`
    is off; and burst_synchronizer's `report`.
    After each run of bursts, and four times a second, `status` gets a dictionary of the counters,
    the `bytes` delivered, and the latest burst's metadata but for its channel.
    """

    def __init__(self, uncoded: bool = True, coded: bool = True) -> None:
        if not (uncoded or coded):
            raise ValueError("uncoded and coded are both off, so no packet could arrive")
        self._inputs = bool(uncoded) + bool(coded) + 1
        super().__init__("burst_assembler", [np.uint8] * (self._inputs - 1) + [REPORT_ITEM], None)
        self._kernel = kernels.Assembler(bool(uncoded), bool(coded))
        self._mishaps = [EventCounter(self, what) for what in MISHAPS]
        self._stopping = threading.Event()
        self._status_lock = threading.Lock()
        self._reporter: threading.Thread | None = None
        self.message_port_register_out(PDUS)
        self.message_port_register_out(STATUS)

    def _counters(self) -> dict[str, int]:
        return self._kernel.counters()

    def start(self) -> bool:
        self._needed = [0] * (self._inputs - 1) + [1]
        if not pmt.is_null(self.message_subscribers(STATUS)):
            # The scheduler calls no block while the air is silent, which is news too.
            self._stopping.clear()
            self._reporter = threading.Thread(target=self._report, daemon=True)
            self._reporter.start()
        return super().start()

    def stop(self) -> bool:
        self._stopping.set()
        if self._reporter:
            self._reporter.join()
            self._reporter = None
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return self._needed

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        taken, self._needed = self._kernel.assemble(self.gateway, input_items)
        for port, items in enumerate(taken):
            self.consume(port, items)
        for counter, count in zip(self._mishaps, self._kernel.mishaps(), strict=True):
            counter.reach(count)
        if self._reporter and taken[-1]:
            self._publish_status()
        return 0

    def _report(self) -> None:
        while not self._stopping.wait(STATUS_PERIOD):
            self._publish_status()

    def _publish_status(self) -> None:
        with self._status_lock:  # so that an older state cannot overtake a newer one
            status = self._kernel.latest()
            status = pmt.dict_delete(status or pmt.make_dict(), pmt.intern("channel"))
            for name, count in self._counters().items():
                status = pmt.dict_add(status, pmt.intern(name), pmt.from_long(count))
            self.message_port_pub(STATUS, status)
