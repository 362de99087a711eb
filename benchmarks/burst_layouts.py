# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded burst link beside the uncoded one, by codeword width and delay spread."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np
from burst_link import (
    IMPAIRMENTS,
    add_channel_arguments,
    channel_sets,
    loss,
    random_payloads,
    threshold,
    transmit,
)
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.burst.waveform import N_TX, SUBCARRIER_POWER
from measuring import print_table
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

    def loss_at(snr: float, method: str) -> float:
        return loss(clean + noise * np.float32(10 ** (-snr / 20)), payloads, method)

    return {m: threshold(lambda snr, m=m: loss_at(snr, m), target) for m in METHODS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_channel_arguments(parser, [0, 0.5, 2])
    parser.add_argument("--order", type=int, default=4)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--length", type=int, default=300, help="bytes in a packet")
    parser.add_argument("--groups", type=int, nargs="+", default=[48, 12, 4])
    args = parser.parse_args()

    layouts = [{"order": args.order, "code": "none"}]
    layouts += [{"order": args.order, "code": args.code, "group": group} for group in args.groups]

    def rows() -> Iterator[list]:
        bursts = [modulate_burst(bytes(args.length), 0, **layout) for layout in layouts]
        yield ["samples in a burst", *(burst.shape[1] for burst in bursts)]
        for name, taps in channel_sets(args):
            results = [thresholds(taps, layout, args.length, args.loss) for layout in layouts]
            yield [name, *(" / ".join(f"{snr:.1f}" for snr in r.values()) for r in results)]

    print(f"SNR in dB for {args.loss:.0%} loss, {' / '.join(METHODS)}")
    print_table(["channel", "uncoded", *(f"group {group}" for group in args.groups)], rows())


if __name__ == "__main__":
    main()
