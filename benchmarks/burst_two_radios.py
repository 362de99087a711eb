# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss when one end is two single-channel radios, whose carriers or starts differ."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from burst_trials import loss, random_payloads
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.burst.waveform import N_TX, SUBCARRIER_POWER
from gnuradio.intforce.dsp.simulation.propagation import rayleigh_taps
from measuring import print_table
from numpy.typing import NDArray
from scipy.signal import fftconvolve

LENGTH, SAMPLE_RATE, DELAY_SPREAD, GAP = 1500, 2e6, 1, 200
LINKS: dict[str, tuple[dict[str, Any], float]] = {
    "MCS 1, 20 dB": ({"mcs": 1}, 20),
    "MCS 4, 30 dB": ({"mcs": 4}, 30),
}
# The difference of the carriers in hertz, that of the starts in samples, and the retraining.
CASES = [
    *[(hertz, 0, 0) for hertz in (0, 10, 30)],
    *[(hertz, 0, 16) for hertz in (100, 300, 500, 1000)],
    *[(hertz, 0, 4) for hertz in (1000, 2000)],
    *[(0, late, 16) for late in (8, 16, 24)],
]


def pair_loss(link: str, end: str, hertz: float, late: int, retrain: int, packets: int) -> float:
    """`end` is "transmit" or "receive". Each packet has its own Rayleigh channel."""
    form, snr_db = LINKS[link]
    rng, payloads = np.random.default_rng(0), random_payloads(packets, LENGTH)

    def second_radio_apart(x: NDArray) -> NDArray:
        turn = np.exp(2j * np.pi * hertz / SAMPLE_RATE * np.arange(x.shape[1]))
        return np.array([x[0], np.roll(x[1], late) * turn])

    def heard(sequence: int, payload: bytes) -> NDArray:
        x = np.pad(modulate_burst(payload, sequence, retrain=retrain, **form), [(0, 0), (GAP, 0)])
        x = second_radio_apart(x) if end == "transmit" else x
        y = fftconvolve(rayleigh_taps(rng, 2, DELAY_SPREAD), x[None], axes=2).sum(axis=1)
        return second_radio_apart(y) if end == "receive" else y

    y = np.hstack([heard(*packet) for packet in enumerate(payloads)]).astype(np.complex64)
    noise = rng.standard_normal((2, 2 * y.shape[1]), np.float32).view(np.complex64)
    y += noise * np.float32(np.sqrt(N_TX * SUBCARRIER_POWER / 2 / 10 ** (snr_db / 10)))
    return loss(y, payloads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=200, help="for each figure")
    packets = parser.parse_args().packets
    columns = [(link, end) for link in LINKS for end in ("transmit", "receive")]

    def rows() -> Iterator[list[str]]:
        for case in CASES:
            losses = [pair_loss(*column, *case, packets) for column in columns]
            yield [*map(str, case), *(f"{each:.1%}" for each in losses)]

    headings = [f"{link}, {end}" for link, end in columns]
    print_table(["Hz apart", "samples apart", "retrain", *headings], rows())


if __name__ == "__main__":
    main()
