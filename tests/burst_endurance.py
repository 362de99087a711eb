# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link for a long time, with spoilt bursts, with restarts, and with noise alone."""

from __future__ import annotations

import faulthandler
import gc
import threading
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from burst_trials import IMPAIRMENTS
from flowgraphs import Listener, pdu, resident_megabytes
from gnuradio import analog, blocks, gr, intforce
from gnuradio.intforce.dsp.burst.waveform import SUBCARRIER_POWER
from gnuradio.intforce.dsp.checks import METHODS

FORMATS = [
    (order, code) for order in (4, 16, 64) for code in intforce.CODES if order < 64 or "3/4" in code
]
TAPS = np.array([[[1, 0.2j], [0.4j, 0]], [[-0.3, 0.1], [0.9, 0.2]]], np.complex64)
SPOILT_EVERY = 23
BATCH = 200
PATIENCE = 60  # seconds without progress that count as a hang


def payload_of(sequence: int) -> bytes:
    rng = np.random.default_rng(sequence)
    return rng.bytes(int(4096 ** rng.random()))


class SpoilingAir(gr.sync_block):
    """An echo, a carrier offset, noise and DC, far faster than radio_channel; and then damage.

    It overwrites 200 samples of every SPOILT_EVERY-th burst, somewhere in its first 720.
    """

    MOST = 1 << 16  # samples in a call

    def __init__(self) -> None:
        super().__init__("air", [np.complex64] * 2, [np.complex64] * 2)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(2):
            self.set_min_output_buffer(port, 2 * self.MOST)
        self._rng = np.random.default_rng(0)
        self._noise = self._rng.standard_normal((2, 1 << 21), np.float32).view(np.complex64)
        self._carrier = np.exp(0.2j * np.pi * np.arange(self.MOST + 10)).astype(np.complex64)
        self._last = np.zeros((2, 1), np.complex64)
        self._bursts, self._start, self._value = 0, -1000, 0.0
        self.set_snr_db(40)

    def set_snr_db(self, snr_db: float) -> None:
        self._deviation = float(np.sqrt(SUBCARRIER_POWER) * 10 ** (-snr_db / 20))

    def work(self, input_items: list, output_items: list) -> int:
        first, count = self.nitems_read(0), min(len(output_items[0]), self.MOST)
        x = np.hstack([self._last, [samples[:count] for samples in input_items]])
        self._last = x[:, -1:]
        y = TAPS[..., 0] @ x[:, 1:] + TAPS[..., 1] @ x[:, :-1]
        y *= self._carrier[first % 10 :][:count]
        y += self._deviation * self._noise[:, self._rng.integers(1 << 19) :][:, :count] + 0.1
        self._spoil(y, first)
        for tag in self.get_tags_in_window(0, 0, count):
            if self._bursts % SPOILT_EVERY == 0:
                self._start = tag.offset + 64 + self._bursts * 7 % 520
                self._value = [0, 3, 1e12, np.inf, np.nan][self._bursts % 5]
                self._spoil(y, first)
            self._bursts += 1
        for out, row in zip(output_items, y, strict=True):
            out[:count] = row
        return count

    def _spoil(self, y: np.ndarray, first: int) -> None:
        y[:, max(0, self._start - first) : max(0, self._start + 200 - first)] = self._value


@dataclass
class Outcome:
    sent: int = 0
    next_sequence: int = 0
    lost: list[int] = field(default_factory=list)  # of those that were not spoilt
    wrong: int = 0
    bad_samples: int = 0

    def note(self, message: Any) -> None:
        sequence = pmt.to_uint64(
            pmt.dict_ref(pmt.car(message), pmt.intern("sequence"), pmt.PMT_NIL)
        )
        self.lost += [s for s in range(self.next_sequence, sequence) if s % SPOILT_EVERY]
        self.wrong += bytes(pmt.u8vector_elements(pmt.cdr(message))) != payload_of(sequence)
        self.next_sequence = sequence + 1


class Link:
    """Transmitter, air and receiver, and what has become of the packets."""

    def __init__(self, spoilt: bool) -> None:
        self.graph, self.outcome = gr.top_block(), Outcome()
        self.transmitter, self.receiver = intforce.burst_transmitter(), intforce.burst_receiver()
        self.radio = (
            SpoilingAir() if spoilt else intforce.radio_channel(snr_db=40, taps=TAPS, **IMPAIRMENTS)
        )
        self._listener = Listener(self.outcome.note)
        stages = self.transmitter, self.radio, self.receiver
        for port in range(2):
            self.graph.connect(*[(stage, port) for stage in stages])
        self.graph.msg_connect(self.receiver, "pdus", self._listener, "pdus")

    def send(self, count: int) -> None:
        """At least `count` more packets, of which the last is not spoilt."""
        end = self.outcome.sent + count
        end += (end - 1) % SPOILT_EVERY == 0
        for sequence in range(self.outcome.sent, end):
            self.transmitter.post(pmt.intern("pdus"), pdu(payload_of(sequence)))
        self.outcome.sent = end

    def wait_for(self, sequence: int) -> None:
        deadline = time.monotonic() + PATIENCE
        while self.outcome.next_sequence < sequence:
            if time.monotonic() > deadline:
                raise TimeoutError(f"stuck before packet {sequence}: {self.outcome}")
            time.sleep(0.002)

    def stop(self) -> None:
        self.graph.stop()
        self.graph.wait()


def random_format(rng: np.random.Generator) -> dict[str, Any]:
    """Of each version of the waveform about as often."""
    version, retrain = rng.integers(1, 4), rng.choice([0, 8, 16, 100])
    if version == 3:
        return {"mcs": rng.integers(1, 8), "retrain": retrain}
    order, code = FORMATS[rng.integers(len(FORMATS))]
    return {
        "order": order,
        "code": code,
        "group": rng.choice([48, 12, 4]),
        "precoder": str(rng.choice(["none", "golden"])) if version == 2 else "none",
        "retrain": retrain if version == 2 else 0,
    }


def soak(samples: float) -> tuple[Outcome, list[float]]:
    """The outcome, and the memory in use after each batch."""
    link, rng, memory = Link(spoilt=True), np.random.default_rng(0), []
    link.graph.start()
    try:
        while link.receiver._synchronizer.nitems_read(0) < samples:
            before = link.outcome.sent
            link.send(BATCH)
            link.wait_for(before)
            link.transmitter.set_format(**random_format(rng))
            link.receiver.set_method(METHODS[rng.integers(len(METHODS))])
            link.radio.set_snr_db(rng.uniform(36, 45))
            memory.append(resident_megabytes())
        link.wait_for(link.outcome.sent)
    finally:
        link.stop()
    link.outcome.bad_samples = link.receiver.bad_samples()
    return link.outcome, memory


def start_and_stop(times: int) -> None:
    """Stops idle and busy links, new and used. Each must carry a packet when started again."""
    for turn in range(times):
        faulthandler.dump_traceback_later(2 * PATIENCE, exit=True)
        if turn % 10 == 0:
            link = Link(spoilt=False)  # a stop would put the damage out of step
            gc.collect()
        link.graph.start()
        try:
            link.send(3)
            link.wait_for(link.outcome.sent)
            if turn % 2:
                link.send(20)
        finally:
            link.stop()
        if link.outcome.wrong:
            raise AssertionError("a damaged packet was delivered")
    faulthandler.cancel_dump_traceback_later()


# (noise amplitude, DC, tones as (cycles per sample, amplitude)); 1/16 and 1/32 are sync tones.
SCENES = [
    (0.1, 0, []),
    (0, 0.5, []),
    (0.01, 0.5 + 0.2j, []),
    (0, 0, [(1 / 16, 0.5)]),
    (0.01, 0.1, [(1 / 16, 0.5), (1 / 32, 0.5)]),
    (0.1, 0.3j, [(0.1, 0.3), (0.1063, 0.3), (-0.3712, 0.1)]),
]


def watch_memory(graph: gr.top_block) -> list[float]:
    """Runs a finite flowgraph, and returns the megabytes in use along the way."""
    runner, memory = threading.Thread(target=graph.run), []
    runner.start()
    while runner.is_alive() or not memory:
        memory.append(resident_megabytes())
        runner.join(0.05)
    return memory


def listen(samples: int, noise: float, dc: complex, tones: list) -> tuple[int, int, list[float]]:
    """Bursts found, packets, and the memory in use along the way."""
    graph, receiver = gr.top_block(), intforce.burst_receiver()
    for port in range(2):
        adder, head = blocks.add_cc(), blocks.head(gr.sizeof_gr_complex, samples)
        parts = [analog.noise_source_c(analog.GR_GAUSSIAN, noise, port + 1)]
        parts += [analog.sig_source_c(1, analog.GR_COS_WAVE, *tone) for tone in tones]
        for index, part in enumerate(parts):
            graph.connect(part, (adder, index))
        graph.connect(adder, blocks.add_const_cc(dc), head, (receiver, port))
    memory = watch_memory(graph)
    return receiver.bursts_found(), receiver.packets(), memory
