# SPDX-License-Identifier: GPL-3.0-or-later
"""What the burst link's benchmarks share: packets through the blocks, and an ideal receiver."""

from __future__ import annotations

import argparse
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import Burst, BurstDecoder
from gnuradio.intforce.dsp.burst.propagation import rayleigh_taps
from gnuradio.intforce.dsp.burst.waveform import (
    FFT_SIZE,
    N_TX,
    SUBCARRIER_POWER,
)
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.sim.subcarriers import FREQUENCIES
from measuring import resident_megabytes
from numpy.typing import NDArray

IMPAIRMENTS: dict[str, Any] = {
    "carrier_offset": 0.1,
    "clock_offset_ppm": 50,
    "delay": 0.37,
    "skew": 2,
    "dc": [0.1 + 0.05j, -0.02 + 0.04j],
    "gains_db": [0, -10],
    "adc_bits": 12,
}
"""Everything but multipath and noise, each at the edge of what the link promises to hold."""


def random_payloads(count: int, length: int, seed: int = 0) -> list[bytes]:
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for _ in range(count)]


def pdu(payload: bytes) -> Any:
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def post_all(transmitter: Any, messages: Iterable[Any]) -> None:
    """Queues the messages and then the end of the input, so that the flowgraph finishes."""
    for message in messages:
        transmitter.post(pmt.intern("pdus"), message)
    transmitter.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


class Listener(gr.basic_block):
    """Calls a function with each message on its port `pdus`."""

    def __init__(self, function: Callable[[Any], None]) -> None:
        super().__init__("listener", None, None)
        self._function = function
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message: Any) -> None:
        self._function(message)


def watch_memory(graph: gr.top_block) -> list[float]:
    """Runs a finite flowgraph, and returns the megabytes in use along the way."""
    runner, memory = threading.Thread(target=graph.run), []
    runner.start()
    while runner.is_alive() or not memory:
        memory.append(resident_megabytes())
        runner.join(0.05)
    return memory


def transmit(payloads: list[bytes], settings: dict[str, Any], **channel: Any) -> NDArray:
    """The samples (n_rx, N) from burst_transmitter(**settings) through radio_channel(**channel)."""
    graph = gr.top_block()
    transmitter = intforce.burst_transmitter(**settings, max_queue=len(payloads))
    radio = intforce.radio_channel(**channel)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(r)) for r in range(channel.get("n_rx", 2))]
        sinks = [blocks.file_sink(gr.sizeof_gr_complex, str(path)) for path in paths]
        for port in range(2):
            graph.connect((transmitter, port), (radio, port))
        for port, sink in enumerate(sinks):
            graph.connect((radio, port), sink)
        post_all(transmitter, map(pdu, payloads))
        graph.run()
        rows = [np.fromfile(path, np.complex64) for path in paths]
    return np.array([row[: min(map(len, rows))] for row in rows])


def receive(samples: NDArray, method: str = "clll-svd") -> list[Burst]:
    decoder = BurstDecoder(len(samples), method)
    return decoder.feed(samples) + decoder.flush()


def loss(samples: NDArray, payloads: list[bytes], method: str = "clll-svd") -> float:
    """The share of the payloads that do not arrive. A wrong one that arrives is an error."""
    arrived = {b.sequence: b.payload for b in receive(samples, method) if b.crc_ok}
    if any(payloads[sequence] != payload for sequence, payload in arrived.items()):
        raise AssertionError("a damaged packet was delivered")
    return 1 - len(arrived) / len(payloads)


def noisy_link(taps: NDArray, settings: dict, length: int) -> Callable[..., float]:
    """The loss at an SNR and with a method, of one packet on each of `taps` or the first few."""
    payloads = random_payloads(len(taps), length)
    # Noise is added here, so that the slow simulated channel runs once for all SNRs.
    clean = transmit(payloads, settings, taps=taps, **{**IMPAIRMENTS, "gains_db": 0, "snr_db": 300})
    noise = np.random.default_rng(1).standard_normal((2, 2 * clean.shape[1]), np.float32)
    noise = noise.view(np.complex64) * np.float32(np.sqrt(N_TX * SUBCARRIER_POWER / 2))

    def loss_at(snr: float, method: str, first: int = len(taps)) -> float:
        end = -(-clean.shape[1] * first // len(taps))
        samples = noise[:, :end] * np.float32(10 ** (-snr / 20))
        samples += clean[:, :end]
        return loss(samples, payloads[:first], method)

    return loss_at


def rayleigh(count: int, delay_spread: float, seed: int = 0) -> NDArray:
    rng = np.random.default_rng(seed)
    return np.array([rayleigh_taps(rng, 2, delay_spread) for _ in range(count)])


def steering(frequencies: NDArray, delays: NDArray) -> NDArray:
    return np.exp(-2j * np.pi * np.outer(frequencies, delays) / FFT_SIZE)


def interval_channels(taps: NDArray) -> NDArray:
    """(count, 48, n_rx, 2) on the data subcarriers, in the order that a frame takes them."""
    return np.einsum("kl,nrtl->nkrt", steering(FREQUENCIES, np.arange(taps.shape[-1])), taps)


def ideal_loss(taps: NDArray, length: int, snr_db: float, seed: int = 0) -> float:
    """Uncoded 4-QAM packet loss of a receiver that is told the timing, offsets, channel and noise.

    It works on subcarriers, so no impairment touches it, and it is given the header.
    """
    rng = np.random.default_rng(seed)
    checked = length + 4
    frame = Frame(2, 4, "none", -(-checked // 24), group=48)
    H = interval_channels(taps)
    data = rng.integers(0, 256, (len(taps), frame.n_bytes), np.uint8)
    Y = H @ frame.encode(data)
    noise_var = 2 / 10 ** (snr_db / 10)
    Y += np.sqrt(noise_var / 2) * (rng.standard_normal(Y.shape) + 1j * rng.standard_normal(Y.shape))
    wrong = frame.decode(Y, H, noise_var, "clll-svd") != data
    return float(wrong[:, :checked].any(axis=1).mean())


def snr_at(target: float, snrs: Iterable[float], losses: Iterable[float]) -> float:
    """Where a loss curve first falls through `target`, between its points; NaN if it does not."""
    before = None
    for snr, lost in zip(snrs, losses, strict=False):
        level = np.log(max(lost, 1e-4))
        if lost <= target:
            if before is None:
                break
            return float(np.interp(np.log(target), [level, before[1]], [snr, before[0]]))
        before = snr, level
    return float("nan")


def threshold(loss_at: Callable[[float], float], target: float) -> float:
    """The SNR for the target loss: bisected to 1 dB, then interpolated."""
    loss_at, low, high = cache(loss_at), 0, 48
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if loss_at(middle) <= target else (middle, high)
    return snr_at(target, [low, high], [loss_at(low), loss_at(high)])


# The subcarriers that each card reports of a 20 MHz Wi-Fi channel, which has this link's spacing.
MEASURED = {
    "atheros_2x2": np.r_[-28:0, 1:29],
    "intel5300_3x2": np.r_[-28:-1:2, -1, 1:28:2, 28],
}


def measured_taps(folder: Path, name: str) -> tuple[NDArray, float]:
    """Taps (count, n_rx, 2, 24) fitted to measured responses, and the fit's error in dB."""
    H, frequencies = np.load(folder / f"{name}.npy"), MEASURED[name]
    # Each snapshot has the card's own timing in it. Move its strongest path to the middle tap.
    delays = np.arange(-16, 16, 0.25)
    power = abs(np.einsum("kd,nkrt->ndrt", steering(frequencies, -delays), H)) ** 2
    strongest = delays[power.sum(axis=(2, 3)).argmax(axis=1)]
    H = H * steering(frequencies, 12 - strongest).T[:, :, None, None]
    basis = steering(frequencies, np.arange(24))
    fit = np.linalg.solve(basis.conj().T @ basis + 0.1 * np.eye(24), basis.conj().T)
    taps = np.einsum("lk,nkrt->nrtl", fit, H)
    error = np.mean(abs(np.einsum("kl,nrtl->nkrt", basis, taps) - H) ** 2) / np.mean(abs(H) ** 2)
    return taps.astype(np.complex64), float(10 * np.log10(error))


def add_channel_arguments(parser: argparse.ArgumentParser, spreads: list[float]) -> None:
    parser.add_argument("--packets", type=int, default=1000, help="for each delay spread")
    parser.add_argument("--loss", type=float, default=0.1)
    parser.add_argument("--spreads", type=float, nargs="*", default=spreads, help="in samples")
    parser.add_argument("--data", type=Path, help="the folder of measured channels")


def channel_sets(args: argparse.Namespace) -> Iterator[tuple[str, NDArray]]:
    """Named sets of taps for two receive antennas."""
    for spread in args.spreads:
        yield f"spread {spread:g}", rayleigh(args.packets, spread)
    for name in MEASURED if args.data else ():
        yield name, measured_taps(args.data, name)[0][:, :2]
