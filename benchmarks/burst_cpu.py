# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU time of burst_receiver when it is fed in real time, in small pieces, as by a radio.

A flowgraph that is fed slowly wakes its blocks for little work, so this is not the inverse of its
speed in bulk. The CPU time of the source's own thread is left out.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst
from measuring import Comparison, print_table, require
from numpy.typing import NDArray

RATE, PIECE = 2e6, 2040  # a B210 delivers 2,040 samples at a time
LENGTH, PACKETS = 1500, 40
FORMATS: dict[str, dict[str, Any] | None] = {
    "noise": None,
    "uncoded 4-QAM": {"code": "none"},
    "4-QAM `cc-1/2`": {"code": "cc-1/2"},
    "4-QAM `ldpc-1/2`, `retrain=16`": {"code": "ldpc-1/2", "retrain": 16},
    "`mcs=1`": {"mcs": 1},
}


class Radio(gr.sync_block):
    """Plays samples in a loop, a piece at a time and by the clock."""

    def __init__(self, samples: NDArray[np.complex64], pieces: int) -> None:
        super().__init__("radio", None, [np.complex64] * 2)
        self._samples, self._pieces = np.hstack([samples, samples[:, :PIECE]]), pieces
        self._length = samples.shape[1]
        self.set_output_multiple(PIECE)

    def work(self, input_items: Any, output_items: Any) -> int:
        done = self.nitems_written(0)
        if done == 0:
            self._began = time.monotonic()
        elif done == self._pieces * PIECE:
            self.cpu_seconds = time.thread_time()
            return -1  # done
        time.sleep(max(self._began + done / RATE - time.monotonic(), 0))
        for out, row in zip(output_items, self._samples, strict=True):
            out[:PIECE] = row[done % self._length :][:PIECE]
        return PIECE


def air(form: dict[str, Any] | None) -> NDArray[np.complex64]:
    """Back-to-back bursts at about 25 dB, or only the noise."""
    rng = np.random.default_rng(0)
    x = np.hstack([modulate_burst(rng.bytes(LENGTH), k, **form or {}) for k in range(PACKETS)])
    noise = 0.014 * rng.standard_normal((*x.shape, 2)) @ [1, 1j]
    H = np.array([[1, 0.5j], [-0.4, 0.9]]) * (form is not None)
    return (noise + H @ x).astype(np.complex64)


def live_share(samples: NDArray[np.complex64], seconds: float, receiver: Any) -> float:
    """Of one core."""
    graph, radio = gr.top_block(), Radio(samples, int(seconds * RATE / PIECE))
    for port in range(2):
        graph.connect((radio, port), (receiver, port))
    return (cpu_seconds(graph) - radio.cpu_seconds) / seconds


def cpu_seconds(graph: gr.top_block) -> float:
    graph.start()  # not timed, because it maps the buffers
    began = time.process_time()
    graph.wait()
    return time.process_time() - began


def measure(name: str, seconds: float = 3) -> tuple[float, float]:
    """The shares of one core that the receiver takes in real time, and for the same in bulk."""
    samples, receiver = air(FORMATS[name]), intforce.burst_receiver(sample_rate=RATE)
    live = live_share(samples, seconds, receiver)
    sent = seconds * RATE / samples.shape[1] * PACKETS if FORMATS[name] is not None else 0
    require(receiver.packets() >= sent - 2, "burst_receiver lost packets")

    graph, receiver = gr.top_block(), intforce.burst_receiver()
    for port, row in enumerate(samples):
        head = blocks.head(gr.sizeof_gr_complex, int(seconds * RATE))
        graph.connect(blocks.vector_source_c(row, True), head, (receiver, port))
    return live, cpu_seconds(graph) / seconds


def compare() -> Iterator[Comparison]:
    """For speed.py, as samples in a CPU second."""
    live, bulk = measure("4-QAM `ldpc-1/2`, `retrain=16`")
    work = "`burst_receiver` fed in real time at 2 MS/s, by its CPU time"
    beside, unit = "the same samples in bulk", "samples per antenna"
    yield Comparison(work, beside, unit, RATE / live, RATE / bulk, None, "packets delivered")


def row(name: str, pythons: list[str], seconds: float, rounds: int) -> list[str]:
    """Each build runs in a process of its own. They take turns, to meet the same machine."""
    arguments = [__file__, "--only", name, "--seconds", str(seconds)]
    runs = [
        [
            json.loads(subprocess.check_output([python, *arguments], timeout=60 + 9 * seconds))
            for python in pythons
        ]
        for _ in range(rounds)
    ]
    (live, bulk), *others = np.median(runs, axis=0)
    cells = [name, f"{live:.3f}", f"{bulk:.3f}", f"{live / bulk:.2f}×"]
    if others:
        ratio = np.median([ours[0] / theirs[0] for ours, theirs in runs])
        cells += [f"{others[0][0]:.3f}", f"{ratio:.2f}×"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="PYTHON", help="the Python of another build to compare")
    parser.add_argument("--seconds", type=float, default=3, help="of samples in each run")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=FORMATS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.only:
        print(json.dumps(measure(args.only, args.seconds)))
        return
    header = [f"{LENGTH:,}-byte packets at 2 MS/s", "cores", "cores in bulk", "ratio"]
    pythons = [sys.executable, *filter(None, [args.beside])]
    header += ["the other build's cores", "ratio"] * bool(args.beside)
    print_table(header, (row(name, pythons, args.seconds, args.rounds) for name in FORMATS))


if __name__ == "__main__":
    main()
