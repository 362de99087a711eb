# SPDX-License-Identifier: GPL-3.0-or-later
"""One packet's time from burst_transmitter's port to burst_receiver's, on an idle link."""

from __future__ import annotations

import argparse
import queue
import time

import numpy as np
import pmt
from flowgraphs import Listener, pdu
from gnuradio import gr, intforce


def measure(length: int = 300, trials: int = 200) -> list[float]:
    """Seconds for each trial. Nothing is sent after a packet until it has arrived."""
    arrivals: queue.Queue[float] = queue.Queue()
    graph = gr.top_block()
    transmitter, receiver = intforce.burst_transmitter(), intforce.burst_receiver()
    listener = Listener(lambda _: arrivals.put(time.perf_counter()))
    for port in range(2):
        graph.connect((transmitter, port), (receiver, port))
    graph.msg_connect(receiver, "pdus", listener, "pdus")
    message, seconds = pdu(bytes(length)), []
    graph.start()
    try:
        for _ in range(trials):
            time.sleep(0.005)
            start = time.perf_counter()
            transmitter.post(pmt.intern("pdus"), message)
            seconds.append(arrivals.get(timeout=10) - start)
    finally:
        graph.stop()
        graph.wait()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    args = parser.parse_args()
    for length in (1, 300, 4096):
        median, high, worst = 1e3 * np.percentile(measure(length, args.trials), [50, 99, 100])
        print(f"{length} bytes: median {median:.2f} ms, 99% {high:.2f} ms, worst {worst:.2f} ms")


if __name__ == "__main__":
    main()
