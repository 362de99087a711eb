# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: inputs, timing and tables."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import intforce
from numpy.typing import NDArray


class Comparison(NamedTuple):
    """Two rates from one run, and the ratio that ours is meant to reach."""

    work: str
    beside: str
    unit: str
    ours: float
    theirs: float
    target: float | None
    check: str


class Link(NamedTuple):
    labels: NDArray[np.uint8]
    Y: NDArray[np.complex64]
    H: NDArray[np.complex64]
    noise_var: float


def rayleigh_link(
    count: int, n: int = 2, order: int = 4, snr_db: float = 20, length: int = 240
) -> Link:
    rng = np.random.default_rng(0)

    def gaussian(rows: int, columns: int) -> NDArray[np.complex64]:
        parts = rng.standard_normal((count, rows, 2 * columns), np.float32)
        return parts.view(np.complex64) * np.float32(0.5**0.5)

    H, noise_var = gaussian(n, n), n * 10 ** (-snr_db / 10)
    labels = rng.integers(order, size=(count, n, length), dtype=np.uint8)
    noise = np.float32(noise_var**0.5) * gaussian(n, length)
    return Link(labels, H @ intforce.modulate(labels, order) + noise, H, noise_var)


def seconds(*calls: Callable[[], Any], rounds: int = 9) -> list[float]:
    """The median time of each call. They take turns, so that all meet the same machine."""
    times = np.empty((rounds, len(calls)))
    for row in times:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[i] = time.perf_counter() - start
    return list(np.median(times, axis=0))


def require(condition: Any, what: str) -> None:
    if not condition:
        raise SystemExit(f"benchmark failed: {what}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")
