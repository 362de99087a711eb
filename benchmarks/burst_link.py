# SPDX-License-Identifier: GPL-3.0-or-later
"""What the burst link's benchmarks share: sets of channels, and the search for an SNR."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from burst_trials import MEASURED, measured_taps, rayleigh, snr_at
from numpy.typing import NDArray


def threshold(loss_at: Callable[[float], float], target: float) -> float:
    """The SNR for the target loss: bisected to 1 dB, then interpolated."""
    loss_at, low, high = cache(loss_at), 0, 48
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if loss_at(middle) <= target else (middle, high)
    return snr_at(target, [low, high], [loss_at(low), loss_at(high)])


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
