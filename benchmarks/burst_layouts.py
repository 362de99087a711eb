# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded burst link by codeword width and delay spread: where IF leads soft MMSE."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from burst_link import (
    IMPAIRMENTS,
    MEASURED,
    loss,
    measured_taps,
    random_payloads,
    rayleigh,
    snr_at,
    transmit,
)
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.burst.waveform import N_TX, SUBCARRIER_POWER
from numpy.typing import NDArray

METHODS = ("clll-svd", "mmse")


def thresholds(
    taps: NDArray, settings: dict, length: int = 300, target: float = 0.1
) -> dict[str, float]:
    """Each method's SNR for the target loss, with one packet on each of `taps`."""
    payloads = random_payloads(len(taps), length)
    # Noise is added here, so that the slow simulated channel runs once for all SNRs.
    channel = {**IMPAIRMENTS, "gains_db": 0, "snr_db": 300}
    clean = transmit(payloads, settings, taps=taps, **channel)
    noise = np.random.default_rng(1).standard_normal((2, 2 * clean.shape[1]), np.float32)
    noise = noise.view(np.complex64) * np.float32(np.sqrt(N_TX * SUBCARRIER_POWER / 2))

    @cache
    def loss_at(snr: int, method: str) -> float:
        return loss(clean + noise * np.float32(10 ** (-snr / 20)), payloads, method)

    def threshold(method: str) -> float:
        low, high = 0, 48
        while high - low > 2:
            middle = (low + high) // 4 * 2
            low, high = (low, middle) if loss_at(middle, method) <= target else (middle, high)
        return snr_at(target, [low, high], [loss_at(low, method), loss_at(high, method)])

    return {method: threshold(method) for method in METHODS}


def channels(args: argparse.Namespace) -> Iterator[tuple[str, NDArray]]:
    for spread in args.spreads:
        yield f"spread {spread:g}", rayleigh(args.packets, spread)
    for name in MEASURED if args.data else ():
        yield name, measured_taps(args.data, name)[0][:, :2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=4)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--length", type=int, default=300, help="bytes in a packet")
    parser.add_argument("--packets", type=int, default=1000)
    parser.add_argument("--loss", type=float, default=0.1)
    parser.add_argument("--groups", type=int, nargs="+", default=[48, 24, 12, 6, 2])
    parser.add_argument("--spreads", type=float, nargs="*", default=[0, 0.25, 0.5, 1, 2, 4])
    parser.add_argument("--data", type=Path, help="the folder of measured channels")
    args = parser.parse_args()

    layouts = [{"order": args.order, "code": "none"}]
    layouts += [{"order": args.order, "code": args.code, "group": group} for group in args.groups]
    print(f"SNR in dB for {args.loss:.0%} loss, {' / '.join(METHODS)}\n")
    print("| channel | uncoded |", " | ".join(f"group {group}" for group in args.groups), "|")
    print("| --- " * (len(layouts) + 1) + "|")
    sizes = [modulate_burst(bytes(args.length), 0, **layout).shape[1] for layout in layouts]
    print("| samples in a burst |", " | ".join(map(str, sizes)), "|")
    for name, taps in channels(args):
        results = [thresholds(taps, layout, args.length, args.loss) for layout in layouts]
        cells = [" / ".join(f"{snr:.1f}" for snr in result.values()) for result in results]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
