# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss of the uncoded burst link with every impairment, beside an ideal receiver."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from burst_trials import (
    MEASURED,
    file_loss,
    ideal_loss,
    loss_curves,
    measured_taps,
    rayleigh,
    snr_at,
)
from measuring import print_table


def files_intact(count: int, delay_spread: float, last_echo: int) -> list[int]:
    """How many of `count` Rayleigh channels a file crosses: uncoded, coded, and ideally uncoded."""
    draws = [rayleigh(1, delay_spread, seed)[..., : last_echo + 1] for seed in range(count)]
    losses = [
        [file_loss(taps, seed, code) for code in ("none", "cc-3/4")]
        + [ideal_loss(np.repeat(taps, 25, axis=0), 4096, 32, seed)]
        for seed, taps in enumerate(draws)
    ]
    return (np.array(losses) == 0).sum(axis=0).tolist()


def print_curves(title: str, snrs: list[int], curves: dict[str, list[float]]) -> None:
    print(f"\n{title}")
    rows = [
        [name, *(f"{lost:.1%}" for lost in losses), f"{snr_at(0.1, snrs, losses):.1f} dB"]
        for name, losses in curves.items()
    ]
    print_table(["receiver", *(f"{snr} dB" for snr in snrs), "10% loss at"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=3000, help="at each SNR")
    parser.add_argument("--files", type=int, default=40, help="channels that a file crosses")
    parser.add_argument("--data", type=Path, help="the folder of measured channels")
    args = parser.parse_args()

    snrs = list(range(15, 31, 3))
    for spread in (0, 2) if args.packets else ():
        curves = loss_curves(rayleigh(args.packets, spread), snrs)
        print_curves(f"Rayleigh, delay spread {spread}", snrs, curves)
    for name in MEASURED if args.data else ():
        taps, error = measured_taps(args.data, name)
        for n_rx in range(2, taps.shape[1] + 1):
            title = f"{name}: {len(taps)} snapshots, {n_rx} antennas, fitted to {error:.0f} dB"
            snrs = list(range(12, 31, 3))
            print_curves(title, snrs, loss_curves(taps[:, :n_rx], snrs))

    print(f"\nFiles of 100 kB intact at 32 dB, of {args.files}")
    profiles = [(0, 0), (2, 12), (4, 12), (4, 16)]
    print_table(
        ["delay spread", "last echo", "uncoded", "`cc-3/4`", "ideal, uncoded"],
        ([*profile, *files_intact(args.files, *profile)] for profile in profiles),
    )


if __name__ == "__main__":
    main()
