# SPDX-License-Identifier: GPL-3.0-or-later
"""A long loopback, with settings changed and intervals spoilt; then starts and stops."""

from __future__ import annotations

import argparse
import faulthandler
import itertools
import threading
import time
from typing import Any

import numpy as np
from flowgraph_speed import wire
from flowgraphs import resident_megabytes
from gnuradio import blocks, gr, intforce
from measuring import require

INTERVAL = 256
SPOILT_EVERY = 97
PERIOD = 1009  # intervals, after which the data repeats
DAMAGE = (np.nan, np.inf, 0.0)
PATIENCE = 60  # seconds without progress that count as a hang


class Spoiler(gr.sync_block):
    """Overwrites every SPOILT_EVERY-th interval with each kind of damage in turn."""

    def __init__(self) -> None:
        super().__init__("spoiler", [np.complex64] * 2, [np.complex64] * 2)
        self.set_output_multiple(INTERVAL)
        for port in range(2):
            self.set_min_output_buffer(port, 262_144)

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        first, count = self.nitems_read(0) // INTERVAL, len(output_items[0]) // INTERVAL
        spoilt = np.arange(-first % SPOILT_EVERY, count, SPOILT_EVERY)
        for source, sink in zip(input_items, output_items, strict=True):
            sink[:] = source
            sink.reshape(count, INTERVAL)[spoilt] = np.take(DAMAGE, spoilt + first, mode="wrap")[
                :, None
            ]
        return count * INTERVAL


class Checker(gr.sync_block):
    """Counts the intervals that arrive, and those that differ though they were not spoilt."""

    def __init__(self, data: Any) -> None:
        super().__init__("checker", [np.uint8], None)
        self.set_output_multiple(data.shape[1])
        self.intervals, self.harmed, self._data = 0, 0, data

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        found = input_items[0].reshape(-1, self._data.shape[1])
        numbers = self.intervals + np.arange(len(found))
        wrong = np.any(found != self._data[numbers % PERIOD], axis=1)
        self.harmed += np.count_nonzero(wrong & (numbers % SPOILT_EVERY != 0))
        self.intervals += len(found)
        return found.size


class Loopback:
    def __init__(self, intervals: int, code: str) -> None:
        self.graph, tx = gr.top_block(), intforce.transmitter(code=code)
        self.channel, self.rx = intforce.fading_channel(snr_db=100), intforce.receiver(code=code)
        shape = PERIOD, tx.bytes_per_interval
        data = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
        self._spoiler, self.checker = Spoiler(), Checker(data)
        head = blocks.head(1, intervals * tx.bytes_per_interval)
        self.graph.connect(blocks.vector_source_b(data.ravel(), True), head)
        wire(self.graph, [head], [tx, self.channel, self._spoiler, self.rx], [self.checker])


def soak(samples: float, code: str) -> str:
    intervals = -int(-samples // INTERVAL)
    link, memory, rng = Loopback(intervals, code), [], np.random.default_rng(1)
    runner = threading.Thread(target=link.graph.run)
    runner.start()
    for method in itertools.cycle(intforce.METHODS):
        link.rx.set_method(method)
        link.channel.set_snr_db(rng.uniform(90, 110))
        memory.append(resident_megabytes())
        runner.join(0.05)
        if not runner.is_alive():
            break
    spoilt, growth = -(-intervals // SPOILT_EVERY), memory[-1] - memory[len(memory) // 4]
    require(link.checker.intervals == intervals, "intervals were lost")
    require(link.checker.harmed == 0, f"{link.checker.harmed} good intervals were harmed")
    require(link.rx.spoilt_intervals() == spoilt, "the count of spoilt intervals is wrong")
    require(max(memory) < 500 and growth < 10, f"{max(memory):.0f} MB in use, {growth:+.0f} MB")
    return (
        f"{intervals} intervals arrived through {len(memory)} changes of method and SNR; "
        f"{spoilt} spoilt and counted, no other harmed; at most {max(memory):.0f} MB, "
        f"{growth:+.1f} MB after the first quarter"
    )


def start_and_stop(times: int, code: str) -> str:
    """Stops new and used flowgraphs, both at once and after data has flowed."""
    for turn in range(times):
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        if turn % 10 == 0:
            link = Loopback(2**40, code)
        before = link.checker.intervals
        link.graph.start()
        while turn % 2 and link.checker.intervals == before:
            time.sleep(0.001)
        link.graph.stop()
        link.graph.wait()
    faulthandler.cancel_dump_traceback_later()
    return f"{times} starts and stops without a hang; {resident_megabytes():.0f} MB in use"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e9, help="per antenna")
    parser.add_argument("--restarts", type=int, default=200)
    parser.add_argument("--code", default="none", choices=intforce.CODES)
    args = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.err)  # the damage is deliberate
    print(soak(args.samples, args.code), flush=True)
    print(start_and_stop(args.restarts, args.code))


if __name__ == "__main__":
    main()
