# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of 1,500 bytes on arrays, each through a Rayleigh channel of its own and some trouble."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from gnuradio.intforce.dsp.burst import Burst, BurstDecoder, modulate_burst
from gnuradio.intforce.dsp.burst.waveform import N_TX, SUBCARRIER_POWER
from gnuradio.intforce.dsp.mcs import MCS_TABLE
from gnuradio.intforce.dsp.simulation.propagation import BURST_RMS, compress, rayleigh_taps
from numpy.typing import NDArray
from scipy.signal import fftconvolve, firwin

LENGTH, GAP, SYMBOL, CARRIER_OFFSET = 1500, 400, 80, 0.002
HEADER_END = GAP + 8 * SYMBOL + 20  # with its echoes
SIGNAL = N_TX * BURST_RMS**2  # the mean power on one receive antenna
PROMISED_SNR_DB = dict(enumerate([6.0, 10.3, 13.4, 17.6, 21.7, 23.6, 25.6, 28.8, 31.8], 1))
"""At which each mcs loses at most 10%, on a spread of 2 and without retraining."""

Interferer = Callable[[np.random.Generator, int], NDArray]
"""What it sends during a burst of so many samples."""


def gaussian(rng: np.random.Generator, *shape: int) -> NDArray[np.complex64]:
    pairs = rng.standard_normal((*shape, 2), np.float32)
    return pairs.view(np.complex64)[..., 0] * np.float32(0.5**0.5)


def pulse(symbols: int, level_db: float) -> Interferer:
    """White noise, anywhere between the header and the burst's end."""

    def send(rng: np.random.Generator, count: int) -> NDArray:
        z, size = np.zeros(count, np.complex64), symbols * SYMBOL
        start = rng.integers(HEADER_END, count - SYMBOL - size + 1)
        z[start : start + size] = gaussian(rng, size) * np.sqrt(SIGNAL * 10 ** (level_db / 10))
        return z

    return send


def narrowband(level_db: float, subcarriers: int = 7) -> Interferer:
    """Noise anywhere in the band, from the header's end to the burst's."""
    taps = firwin(129, subcarriers / 64)

    def send(rng: np.random.Generator, count: int) -> NDArray:
        z = fftconvolve(gaussian(rng, count), taps, "same")
        z *= np.exp(2j * np.pi * rng.uniform(-22, 22) / 64 * np.arange(count))
        z *= np.sqrt(SIGNAL * 10 ** (level_db / 10)) / z.std()
        z[:HEADER_END] = z[-SYMBOL // 2 :] = 0
        return z.astype(np.complex64)

    return send


@cache
def _sent(number: int, **form: Any) -> tuple[bytes, NDArray]:
    payload = np.random.default_rng(number).bytes(LENGTH)
    return payload, np.pad(modulate_burst(payload, number, **form), [(0, 0), (GAP, 0)])


@dataclass(frozen=True)
class Room:
    """The same seed gives the same channels, whatever the format."""

    snr_db: float
    spread: float = 2
    interferer: Interferer | None = None
    saturation: float = 0
    """The amplitude at which the amplifier saturates, or 0 for never."""
    n_rx: int = 2
    seed: int = 0

    def bursts(self, count: int, method: str = "clll-svd", **form: Any) -> Iterator[Burst | None]:
        """What became of each packet; None if its header was not read."""
        paths, rng = (np.random.default_rng([self.seed, part]) for part in range(2))
        decoder = BurstDecoder(self.n_rx, method)
        size = _sent(0, **form)[1].shape[1]
        carrier = np.exp(2j * np.pi * CARRIER_OFFSET * np.arange(size)).astype(np.complex64)
        deviation = np.float32(np.sqrt(N_TX * SUBCARRIER_POWER / 10 ** (self.snr_db / 10)))
        for number in range(count):
            payload, x = _sent(number % 20, **form)
            if self.saturation:
                x = compress(x, 20 * np.log10(self.saturation / BURST_RMS))
            y = self._through(paths, x)
            if self.interferer:
                y += self._through(rng, self.interferer(rng, size)[None])
            found = decoder.feed(y * carrier + deviation * gaussian(rng, *y.shape))
            read = [burst for burst in found + decoder.flush() if burst.header_ok]
            if any(burst.payload not in (None, payload) for burst in read):
                raise AssertionError("a damaged packet was delivered")
            yield read[0] if read else None

    def arrivals(self, count: int, method: str = "clll-svd", **form: Any) -> NDArray[np.bool_]:
        return np.array([bool(b and b.crc_ok) for b in self.bursts(count, method, **form)])

    def loss(self, count: int, method: str = "clll-svd", **form: Any) -> float:
        return float(1 - self.arrivals(count, method, **form).mean())

    def _through(self, rng: np.random.Generator, x: NDArray) -> NDArray:
        taps, count = rayleigh_taps(rng, self.n_rx, self.spread, len(x)), x.shape[1]
        padded = np.pad(x, [(0, 0), (taps.shape[2] - 1, 0)])
        delayed = np.lib.stride_tricks.sliding_window_view(padded, count, axis=1)
        return taps[..., ::-1].reshape(self.n_rx, -1) @ delayed.reshape(-1, count)


def airtime(**form: Any) -> int:
    """In samples."""
    return modulate_burst(bytes(LENGTH), 0, **form).shape[1]


def share_of_the_best_choice(room: Room, count: int) -> float:
    """Bits over airtime by following best_mcs, against an oracle that has tried every format.

    Each channel carries all nine. The follower starts at mcs 1, and is judged on its third burst.
    """
    tried = [list(room.bursts(count, mcs=mcs)) for mcs in MCS_TABLE]
    arrived = np.array([[bool(b and b.crc_ok) for b in bursts] for bursts in tried])
    advice = np.array([[b.best_mcs - 1 if b else 0 for b in bursts] for bursts in tried])
    times, each = np.array([airtime(mcs=mcs) for mcs in MCS_TABLE]), np.arange(count)
    followed, best = advice[advice[0], each], (arrived / times[:, None]).argmax(axis=0)
    ours, oracles = (arrived[row, each].sum() / times[row].sum() for row in (followed, best))
    return float(ours / oracles)
