# SPDX-License-Identifier: GPL-3.0-or-later
"""Loss of 1,500-byte packets on a moving channel, and beside tones, pulses and an interferer."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from burst_trials import loss, random_payloads, receive, transmit
from gnuradio.intforce.dsp.burst.propagation import BURST_RMS
from measuring import print_table
from numpy.typing import NDArray

LENGTH = 1500
SAMPLE_RATE = 2e6
SYMBOL = 80
LINKS = {
    "4-QAM `ldpc-1/2`, 22 dB": ({"order": 4, "code": "ldpc-1/2"}, 22),
    "16-QAM `ldpc-3/4`, 32 dB": ({"order": 16, "code": "ldpc-3/4"}, 32),
}
# On a data subcarrier, midway between two, on a tracking pilot, and anywhere.
TONES = [10 / 64, -13.5 / 64, 7 / 64, 0.2913]
AIRS: dict[str, tuple[int, list[dict[str, Any]]]] = {
    "Still and clean": (0, [{}]),
    "Doppler of 100 Hz, no retraining": (0, [{"doppler": 100 / SAMPLE_RATE}]),
    "Doppler of 100 Hz, `retrain=16`": (16, [{"doppler": 100 / SAMPLE_RATE}]),
    **{
        f"A tone at {level} dB": (0, [{"tones": [(frequency, level)]} for frequency in TONES])
        for level in (-20, -10, 0)
    },
    "Three tones at 0, -10 and -20 dB": (
        0,
        [{"tones": list(zip(TONES, (0, -10, -20), strict=False))}],
    ),
    **{
        f"A pulse at +{level} dB{name}": (retrain, [{"pulse_db": level}])
        for level in (10, 20)
        for retrain, name in ((0, ""), (16, ", `retrain=16`"))
    },
    "An interferer at 0 dB, three antennas": (0, [{"interferer_db": 0, "n_rx": 3}]),
}


def add_pulses(samples: NDArray, level_db: float) -> None:
    """Noise for two symbols' time, anywhere after the header of each burst."""
    rng, length = np.random.default_rng(0), 2 * SYMBOL
    for burst in receive(samples):
        start = burst.offset + rng.integers(8 * SYMBOL, max(burst.samples - SYMBOL, 9 * SYMBOL))
        hit = samples[:, start : start + length]
        noise = rng.standard_normal((len(hit), 2 * hit.shape[1])).view(complex)
        hit += BURST_RMS * 10 ** (level_db / 20) * noise


def losses(
    link: str,
    retrain: int,
    packets: int,
    methods: tuple[str, ...] = ("clll-svd",),
    pulse_db: float | None = None,
    **air: Any,
) -> list[float]:
    """For each method, with each packet on its own Rayleigh channel."""
    form, snr_db = LINKS[link]
    payloads = random_payloads(packets, LENGTH)
    samples = transmit(payloads, form | {"retrain": retrain}, snr_db=snr_db, **air)
    if pulse_db is not None:
        add_pulses(samples, pulse_db)
    return [loss(samples, payloads, method) for method in methods]


def air_loss(link: str, air: str, packets: int, delay_spread: float = 0) -> float:
    """The mean over an air's variants, which share the packets."""
    retrain, variants = AIRS[air]
    each = packets // len(variants)
    return float(
        np.mean(
            [
                losses(link, retrain, each, delay_spread=delay_spread, seed=seed, **variant)
                for seed, variant in enumerate(variants)
            ]
        )
    )


def plot_doppler(path: Path, packets: int) -> None:
    from gnuradio.intforce.files.figures import curve_style, panels, save_figure

    shifts, methods = [3, 10, 20, 50, 100, 200, 400], ("clll-svd", "mmse")
    with panels(len(LINKS)) as (figure, axes):
        for panel, link in zip(axes, LINKS, strict=True):
            for retrain, colour in zip(
                (0, 64, 16, 8), ("#777777", "#009E73", "#0072B2", "#D55E00"), strict=True
            ):
                curves = np.array(
                    [
                        losses(link, retrain, packets, methods, doppler=hz / SAMPLE_RATE)
                        for hz in shifts
                    ]
                )
                print(link, f"retrain={retrain}", curves.T.tolist(), flush=True)
                for method, curve in zip(methods, curves.T, strict=True):
                    style = curve_style(method) | {"color": colour, "label": None}
                    panel.plot(shifts, 100 * curve, **style)
                panel.plot([], [], color=colour, label=f"retrain={retrain}")
            for method in methods:
                panel.plot([], [], **curve_style(method) | {"color": "k"})
            panel.set_xscale("log")
            panel.set_yscale("symlog", linthresh=1, linscale=0.3)
            panel.set_yticks([0, 1, 5, 20, 100], ["0", "1", "5", "20", "100"])
            panel.set(
                xlabel="Doppler at 2 MS/s (Hz)",
                ylabel="Packets lost (%)",
                ylim=(0, 110),
                title=link.replace("`", ""),
            )
            panel.legend(loc="upper center", bbox_to_anchor=(0.45, -0.17), ncol=3, frameon=False)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=400, help="for each figure")
    parser.add_argument("--spreads", type=float, nargs="*", default=[0, 2], help="in samples")
    parser.add_argument("--plot", type=Path, help="draws loss against Doppler instead")
    args = parser.parse_args()
    if args.plot:
        return plot_doppler(args.plot, args.packets)
    columns = [(link, spread) for spread in args.spreads for link in LINKS]

    def rows() -> Iterator[list[str]]:
        for air in AIRS:
            yield [
                air,
                *(f"{air_loss(link, air, args.packets, spread):.1%}" for link, spread in columns),
            ]

    print_table(["air", *(f"{link}, spread {spread:g}" for link, spread in columns)], rows())


if __name__ == "__main__":
    main()
