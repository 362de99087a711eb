# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link's last block: frames' bytes in, checked packets out."""

import threading
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..dsp.burst.heard import Heard
from ..dsp.burst.ledger import Ledger
from ..intforce_python import burst as kernels
from .base import EventCounter, PythonBlock
from .burst_counters import BurstCounters
from .burst_synchronizer import REPORT_ITEM
from .interval_block import Buffers
from .wiring import Labels

PDUS, STATUS, RESET = pmt.intern("pdus"), pmt.intern("status"), pmt.intern("reset")
STATUS_PERIOD = 0.25  # seconds
RATE_PERIODS = 8  # over which the bit rate is measured, so that it does not flicker
# In the order of the kernel's `mishaps`.
MISHAPS = (
    "bursts counted as CRC failures because burst_assembler has no input for their kind",
    "bursts that were between the blocks at a stop() or a lock(), and are lost",
    "items on the report input that are not from burst_synchronizer",
)


class burst_assembler(BurstCounters, PythonBlock):
    """Publishes on `pdus` every packet that passes its CRC, and only once if it is heard twice.

    Inputs: the bytes of mod_solver, unless `uncoded` is off; those of if_decoder, unless `coded`
    is off; and burst_synchronizer's `report`.
    After each run of bursts, and four times a second, `status` gets a dictionary of the counters,
    the link's recent state, and the latest burst's metadata without its channel. Any message on
    `reset` sets the counters to zero.
    """

    def __init__(self, uncoded: bool = True, coded: bool = True) -> None:
        if not (uncoded or coded):
            raise ValueError("uncoded and coded are both off, so no packet could arrive")
        self._inputs = bool(uncoded) + bool(coded) + 1
        super().__init__("burst_assembler", [np.uint8] * (self._inputs - 1) + [REPORT_ITEM], None)
        names = ("uncoded bytes",) * bool(uncoded) + ("coded bytes",) * bool(coded) + ("report",)
        self._labels = Labels(names, (), {"bursts": True})
        self._kernel = kernels.Assembler(bool(uncoded), bool(coded))
        self._ledger = Ledger()
        self._mishaps = [EventCounter(self, what) for what in MISHAPS]
        self._stopping = threading.Event()
        # It keeps the counters in step, and an older status from overtaking a newer one.
        self._lock = threading.RLock()
        self._reporter: threading.Thread | None = None
        self.reset_counters()
        # Otherwise the scheduler asks for a forecast again for each halving of the items at hand.
        self.set_max_noutput_items(1)
        self.message_port_register_out(PDUS)
        self.message_port_register_out(STATUS)
        self.message_port_register_in(RESET)
        self.set_msg_handler(RESET, self._take_reset)

    def _counters(self) -> dict[str, int]:
        with self._lock:
            totals, ledger = self._kernel.counters(), self._ledger
            counters = {name: totals[name] - before for name, before in self._at_reset.items()}
            return counters | {
                "bursts_found": counters["header_failures"] + ledger.damaged + ledger.packets,
                "crc_failures": ledger.damaged,
                "packets": ledger.packets,
                "missed": ledger.missed,
                "inferred": ledger.inferred,
                "repeats": ledger.repeats,
                "bytes": self._bytes,
            }

    def reset_counters(self) -> None:
        """Sets every counter to zero. Loss is then counted from the next burst that is heard."""
        with self._lock:
            self._at_reset = self._kernel.counters()
            self._ledger.reset()
            self._bytes = 0
            self._delivered = deque([(time.monotonic(), 0)], RATE_PERIODS)  # the bytes by then
            if self._reporter:
                self._publish_status()

    def _take_reset(self, message: Any) -> None:
        self.reset_counters()

    def start(self) -> bool:
        self._needed = [1] * self._inputs
        self._heard_at = time.monotonic()
        self._delivered = deque([(self._heard_at, self._bytes)], RATE_PERIODS)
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
        with self._lock:
            taken, self._needed, heard = self._kernel.assemble(input_items)
            if heard:
                fresh = [self._ledger.add(Heard._make(burst)) for burst in heard]
                self._bytes += self._kernel.publish(self.gateway, fresh)
                self._heard_at = time.monotonic()
        if taken[-1]:
            for port, items in enumerate(taken):
                self.consume(port, items)
            for counter, count in zip(self._mishaps, self._kernel.mishaps(), strict=True):
                counter.reach(count)
            if self._reporter:
                self._publish_status()
        return 0

    def _report(self) -> None:
        while not self._stopping.wait(STATUS_PERIOD):
            with self._lock:
                self._publish_status()
                self._delivered.append((time.monotonic(), self._bytes))

    def _publish_status(self) -> None:
        with self._lock:
            now, (then, bytes_then) = time.monotonic(), self._delivered[0]
            recent = {
                "bit_rate": 8 * (self._bytes - bytes_then) / (now - then or STATUS_PERIOD),
                "silent_seconds": now - self._heard_at,
            }
            if self._ledger.sent:
                recent["recent_loss"] = self._ledger.recent_loss
            self.message_port_pub(STATUS, self._kernel.status(self._counters(), recent))
