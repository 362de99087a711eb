# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through the blocks and a simulated radio, beside an ideal receiver."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from flowgraphs import pdu, post_all
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import Burst, BurstDecoder
from gnuradio.intforce.dsp.burst.waveform import (
    FFT_SIZE,
    N_TX,
    SUBCARRIER_POWER,
)
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.simulation.propagation import rayleigh_taps
from gnuradio.intforce.sim.subcarriers import FREQUENCIES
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


LENGTH = 300


METHODS = ["mmse", "clll-svd", "ml"]


def loss_curves(taps: NDArray, snrs: list[int]) -> dict[str, list[float]]:
    """One packet on each of `taps` at each SNR. Every receiver meets the same channels."""
    payloads = random_payloads(len(taps), LENGTH)
    impairments = per_antenna_impairments(taps.shape[1])
    curves: dict[str, list[float]] = {name: [] for name in [*METHODS, "ideal"]}
    for snr in snrs:
        samples = transmit(
            payloads, {"code": "none"}, snr_db=snr, taps=taps, seed=snr, **impairments
        )
        for method in METHODS:
            curves[method].append(loss(samples, payloads, method))
        curves["ideal"].append(ideal_loss(taps, LENGTH, snr))
    return curves


def per_antenna_impairments(n_rx: int) -> dict:
    repeated = {name: np.resize(IMPAIRMENTS[name], n_rx) for name in ("dc", "gains_db")}
    return {**IMPAIRMENTS, **repeated, "n_rx": n_rx}


def file_loss(taps: NDArray, seed: int, code: str, size: int = 100_000) -> float:
    """Loss among a file's packets at 32 dB over one channel; the offsets' signs vary."""
    payloads = random_payloads(size // 4096 + 1, 4096, seed)
    offsets = {"carrier_offset": 0.1 * (-1) ** seed, "clock_offset_ppm": 50 * (-1) ** (seed // 2)}
    channel = {**IMPAIRMENTS, **offsets, "delay": seed * 0.37 % 1, "seed": seed}
    return loss(transmit(payloads, {"code": code}, snr_db=32, taps=taps, **channel), payloads)
