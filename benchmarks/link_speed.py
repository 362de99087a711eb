# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's two ends on back-to-back bursts, beside Python blocks that only copy."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from burst_trials import loss, random_payloads, rayleigh, transmit
from flowgraph_speed import copier, medians, playing, rate_of
from flowgraphs import pdu, post_all
from gnuradio import blocks, gr, intforce
from measuring import Comparison, require
from numpy.typing import NDArray

PACKETS = 200
TAPS = np.array([[[1, 0.2j], [0.5j, 0]], [[-0.4, 0.1], [0.9, 0.2]]])
AIR: dict[str, Any] = {"taps": TAPS, "carrier_offset": 0.002}
FORMATS: list[tuple[str, int, dict[str, Any], float | None]] = [
    ("1,500 bytes, 4-QAM `cc-1/2`", 1500, {"code": "cc-1/2"}, 0.6),
    ("1,500 bytes, 16-QAM `cc-3/4`", 1500, {"order": 16, "code": "cc-3/4"}, 0.4),
    ("300 bytes, uncoded", 300, {"code": "none"}, 0.35),
    ("1,500 bytes, 4-QAM `cc-1/2`, at 12 dB", 1500, {"code": "cc-1/2", "snr_db": 12}, None),
    ("1,500 bytes, 4-QAM `cc-1/2`, `retrain=16`", 1500, {"code": "cc-1/2", "retrain": 16}, None),
    (
        "1,500 bytes, 4-QAM `ldpc-1/2`, Golden",
        1500,
        {"code": "ldpc-1/2", "precoder": "golden"},
        None,
    ),
]
# On multipath, with retraining, at an SNR where the decoders have to work.
NEAR_THRESHOLD: list[tuple[str, dict[str, Any], str, float, float]] = [
    ("4-QAM `ldpc-1/2` at 9 dB", {"code": "ldpc-1/2"}, "clll-svd", 9, 0.5),
    ("16-QAM `ldpc-3/4` at 21 dB", {"order": 16, "code": "ldpc-3/4"}, "clll-svd", 21, 0.4),
    (
        "4-QAM `ldpc-1/2`, Golden, `successive`, at 12 dB",
        {"code": "ldpc-1/2", "precoder": "golden"},
        "successive",
        12,
        0.35,
    ),
]
# The SNR in dB and the aim, for an mcs on a channel that moves.
MOVING = {1: (9, 0.6), 4: (21, 0.5), 7: (30, 0.4), 9: (37, 0.3)}
TURN = 2.5e-5  # cycles a sample, by which the two receive antennas turn in opposite directions
UNIT, COPIERS = "samples per antenna", "four Python blocks that copy"


def copy_rate(samples: NDArray) -> float:
    chain, sink = [copier() for _ in range(4)], [blocks.null_sink(8) for _ in range(2)]
    with playing(samples, chain, sink):
        return rate_of(lambda: sink[0].nitems_read(0))


def receive_rate(samples: NDArray, method: Any = "clll-svd", packets: float = PACKETS) -> float:
    """Counted in whole packets delivered, as the samples play in a loop."""
    receiver = intforce.burst_receiver(method=method)
    with playing(samples, [receiver], []):
        rate = rate_of(
            receiver.packets if packets else lambda: receiver._synchronizer.nitems_read(0)
        )
    whole = receiver.packets() == receiver.bursts_found()
    require(whole or 0 < packets < PACKETS, "burst_receiver lost packets")
    return rate * samples.shape[1] / packets if packets else rate


def near_threshold() -> Iterator[Comparison]:
    payloads = random_payloads(PACKETS, 1500)
    for name, form, method, snr_db, target in NEAR_THRESHOLD:
        air = {"taps": rayleigh(PACKETS, 2), "carrier_offset": 0.002, "snr_db": snr_db}
        samples = transmit(payloads, form | {"retrain": 16, "padding": 0}, **air)
        lost = loss(samples, payloads, method)
        require(lost < 0.1, "burst_receiver lost too many packets")
        ours, theirs = medians(
            partial(receive_rate, samples, method, PACKETS * (1 - lost)),
            partial(copy_rate, samples),
            turns=15,
        )
        work = f"`burst_receiver`, 1,500 bytes, spread 2, `retrain=16`, {name}"
        yield Comparison(work, COPIERS, UNIT, ours, theirs, target, f"{lost:.1%} lost")


def moving() -> Iterator[Comparison]:
    payloads = random_payloads(PACKETS, 1500)
    for mcs, (snr_db, target) in MOVING.items():
        air = {"taps": rayleigh(PACKETS, 2), "carrier_offset": 0.002, "snr_db": snr_db}
        samples = transmit(payloads, {"mcs": mcs, "padding": 0}, **air)
        samples *= np.exp(2j * np.pi * np.outer([TURN, -TURN], np.arange(samples.shape[1])))
        lost = {method: loss(samples, payloads, method) for method in ("clll-svd", "ml")}
        require(max(lost.values()) < 0.1, "burst_receiver lost too many packets")
        receivers = [partial(receive_rate, samples, m, PACKETS * (1 - lost[m])) for m in lost]
        *rates, copying = medians(*receivers, partial(copy_rate, samples))
        for method, rate, aim in zip(lost, rates, [target, None], strict=True):
            work = f"`burst_receiver`, `mcs={mcs}` at {snr_db} dB, moving, `{method}`"
            yield Comparison(work, COPIERS, UNIT, rate, copying, aim, f"{lost[method]:.1%} lost")


def own_method() -> Iterator[Comparison]:
    """A function that returns the built-in A, so that only the way in is timed."""

    def built_in(H: NDArray, noise_var: NDArray) -> NDArray:
        return intforce.design(H, noise_var).A

    payloads = random_payloads(PACKETS, 1500)
    golden = {"code": "ldpc-1/2", "precoder": "golden", "retrain": 16}
    for name, form in ("`mcs=4`", {"mcs": 4}), ("Golden `ldpc-1/2`", golden):
        samples = transmit(payloads, form | {"padding": 0}, taps=rayleigh(PACKETS, 2), snr_db=21)
        packets = PACKETS * (1 - loss(samples, payloads))
        rates = medians(
            *(partial(receive_rate, samples, m, packets) for m in (built_in, "clll-svd"))
        )
        work = f"`burst_receiver`, {name}, A from a function"
        yield Comparison(work, "the built-in method", UNIT, *rates, 0.5, "")


def transmit_rate(length: int, form: dict[str, Any], count: int = 8000) -> float:
    graph, transmitter = gr.top_block(), intforce.burst_transmitter(**form, padding=0)
    sinks = [blocks.null_sink(8) for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), sink)
    post_all(transmitter, [pdu(random_payloads(1, length)[0])] * count)
    start = time.perf_counter()
    graph.run()
    elapsed = time.perf_counter() - start
    require(transmitter.bursts_sent() == count, "burst_transmitter dropped packets")
    return sinks[0].nitems_read(0) / elapsed


def compare() -> Iterator[Comparison]:
    for name, length, settings, target in FORMATS:
        # The channel's delay holds back the end of the last burst, so one more is sent, and cut.
        form = dict(settings)
        air = AIR | {"snr_db": form.pop("snr_db", 30)}
        samples = transmit(random_payloads(PACKETS + 1, length), form | {"padding": 0}, **air)
        samples = samples[:, : round(samples.shape[1] / (PACKETS + 1) / 80) * 80 * PACKETS]
        method = "successive" if "precoder" in form else "clll-svd"
        receiving, copying, sending = medians(
            lambda y=samples, method=method: receive_rate(y, method),
            lambda y=samples: copy_rate(y),
            lambda length=length, form=form: transmit_rate(length, form),
        )
        yield Comparison(
            f"`burst_receiver`, {name}", COPIERS, UNIT, receiving, copying, target, "no packet lost"
        )
        yield Comparison(
            "`burst_transmitter`, the same",
            "`burst_receiver`",
            UNIT,
            sending,
            receiving,
            target and 1,
            "",
        )

    noise = np.random.default_rng(0).standard_normal((2, 1 << 22), np.float32).view(np.complex64)
    idle, copying = medians(lambda: receive_rate(noise, packets=0), lambda: copy_rate(noise))
    yield Comparison("`burst_receiver`, noise alone", COPIERS, UNIT, idle, copying, None, "")
