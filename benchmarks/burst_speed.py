# SPDX-License-Identifier: GPL-3.0-or-later
"""burst_receiver on two antennas beside GNU Radio's digital.ofdm_rx on one, on the same packets.

Both get back-to-back 4-QAM bursts at 30 dB with a carrier offset, from memory.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
import pmt
from burst_trials import random_payloads, transmit
from gnuradio import blocks, channels, digital, gr, intforce
from measuring import require
from numpy.typing import NDArray

PACKETS = 50
MAX_LENGTH = 500
CARRIER_OFFSET = 0.002
# ofdm_rx holds back or misses a few packets of a stream without gaps.
LEAST_SHARE_FOR_OFDM_RX = 0.8


def rate(graph: gr.top_block, receiver: object, samples: NDArray, repeats: int) -> float:
    """Samples per antenna per second, by the wall clock, over `repeats` plays of `samples`."""
    count = samples.shape[1] * repeats
    for port, row in enumerate(samples):
        head = blocks.head(gr.sizeof_gr_complex, count)
        graph.connect(blocks.vector_source_c(row, True), head, (receiver, port))
    start = time.perf_counter()
    graph.run()
    return count / (time.perf_counter() - start)


def ours(payloads: list[bytes], repeats: int, code: str) -> float:
    taps = np.array([[[1, 0.2j], [0.5j, 0]], [[-0.4, 0.1], [0.9, 0.2]]])
    settings = {"code": code, "padding": 0}
    samples = transmit(payloads, settings, taps=taps, carrier_offset=CARRIER_OFFSET)
    graph, receiver, sink = gr.top_block(), intforce.burst_receiver(), blocks.message_debug()
    graph.msg_connect(receiver, "pdus", sink, "store")
    result = rate(graph, receiver, samples, repeats)
    messages = (sink.get_message(i) for i in range(sink.num_messages()))
    if [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages] != payloads * repeats:
        raise AssertionError("burst_receiver did not deliver every packet")
    return result


def theirs(payloads: list[bytes], repeats: int) -> float:
    length, form = len(payloads[0]), {"bps_payload": 2, "packet_length_tag_key": "length"}
    graph, sent = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(list(b"".join(payloads))),
        blocks.stream_to_tagged_stream(1, 1, length, "length"),
        digital.ofdm_tx(**form),
        blocks.multiply_const_cc(1 / np.sqrt(52)),
        channels.channel_model(10 ** (-30 / 20), CARRIER_OFFSET),
        sent,
    )
    graph.run()

    graph, receiver, sink = gr.top_block(), digital.ofdm_rx(**form), blocks.vector_sink_b()
    graph.connect(receiver, sink)
    result = rate(graph, receiver, np.array([sent.data()]), repeats)
    data = bytes(sink.data())
    good = sum(data[i : i + length] in payloads for i in range(0, len(data), length))
    if good < LEAST_SHARE_FOR_OFDM_RX * len(payloads) * repeats:
        raise AssertionError(f"ofdm_rx delivered only {good} of {len(payloads) * repeats} packets")
    return result


def measure(length: int = 300, packets: int = 5000, code: str = "none") -> tuple[float, float]:
    """Samples per antenna per second of burst_receiver and of ofdm_rx."""
    require(length <= MAX_LENGTH, f"ofdm_tx's buffers limit packets to {MAX_LENGTH} bytes here")
    payloads, repeats = random_payloads(PACKETS, length), max(1, packets // PACKETS)
    return ours(payloads, repeats, code), theirs(payloads, repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lengths", type=int, nargs="+", default=[100, 300, 500], help="bytes")
    parser.add_argument("--packets", type=int, default=5000)
    parser.add_argument("--code", default="none", help="of burst_receiver's bursts")
    args = parser.parse_args()
    for length in args.lengths:
        mine, peer = measure(length, args.packets, args.code)
        print(
            f"{length} bytes: burst_receiver {mine / 1e6:.1f} MS/s, ofdm_rx {peer / 1e6:.1f} MS/s, "
            f"ratio {mine / peer:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
