# SPDX-License-Identifier: GPL-3.0-or-later
"""Loss of 1,500-byte packets on a moving channel, and beside tones and an interferer."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from burst_trials import loss, random_payloads, transmit
from measuring import print_table

LENGTH = 1500
SAMPLE_RATE = 2e6
SNR_DB = {1: 22, 4: 32}  # for each mcs
# On a data subcarrier, midway between two, on a tracking pilot, and anywhere.
TONES = [10 / 64, -13.5 / 64, 7 / 64, 0.2913]
AIRS: dict[str, tuple[int, list[dict[str, Any]]]] = {
    **{
        f"Doppler of {hertz} Hz, `retrain={retrain}`": (retrain, [{"doppler": hertz / SAMPLE_RATE}])
        for retrain, hertz in ((0, 10), (0, 100), (16, 100), (16, 200), (16, 400))
    },
    **{
        f"A tone at {level} dB": (16, [{"tones": [(frequency, level)]} for frequency in TONES])
        for level in (-20, 0)
    },
    "Three tones at 0, -10 and -20 dB": (
        16,
        [{"tones": list(zip(TONES, (0, -10, -20), strict=False))}],
    ),
    "An interferer at 0 dB, three antennas": (16, [{"interferer_db": 0, "n_rx": 3}]),
}


def air_loss(air: str, packets: int, mcs: int, delay_spread: float) -> float:
    """The mean over an air's variants, which share the packets."""
    retrain, variants = AIRS[air]
    payloads = random_payloads(packets // len(variants), LENGTH)
    form, room = (
        {"mcs": mcs, "retrain": retrain},
        {"snr_db": SNR_DB[mcs], "delay_spread": delay_spread},
    )
    losses = [
        loss(transmit(payloads, form, seed=seed, **room, **variant), payloads)
        for seed, variant in enumerate(variants)
    ]
    return float(np.mean(losses))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=200, help="for each figure")
    parser.add_argument("--spreads", type=float, nargs="*", default=[0, 2], help="in samples")
    args = parser.parse_args()
    columns = [(mcs, spread) for mcs in SNR_DB for spread in args.spreads]

    def rows() -> Iterator[list[str]]:
        for air in AIRS:
            yield [air, *(f"{air_loss(air, args.packets, *column):.1%}" for column in columns)]

    print_table(["air", *(f"mcs {mcs}, spread {spread:g}" for mcs, spread in columns)], rows())


if __name__ == "__main__":
    main()
