# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's complexity table, as the measured time to choose A and B for one channel."""

import csv
import io
import time
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..dsp.arrays import design
from ..dsp.simulation.fading import FadingModel
from ..dsp.work_limit import count_work_limit
from ..files.figures import curve_style, panels
from .tables import align

FORMAT = "intforce-complexity-1"
METHODS = ("mmse", "clll", "clll-svd", "hkz", "minkowski", "exhaustive")
ANTENNAS = (2, 3, 4, 6, 8)
SNRS_DB = (0, 10, 20, 30, 40)
# The figure shows one cut through the table along each axis.
_PLOTTED_SNR_DB, _PLOTTED_ANTENNAS = 20, 4
_REPEATS = 5
_CHANNELS_2X2 = 40_000  # larger links get fewer, as n³


class Timing(NamedTuple):
    """One cell of the table."""

    antennas: int
    snr_db: float
    method: str
    microseconds: float
    channels: int
    work_limit_hits: int


def _time_design(H: NDArray[np.complex128], snr_db: float, method: str) -> Timing:
    n = H.shape[-1]
    with count_work_limit() as hits:
        start = time.thread_time()
        design(H, n * 10 ** (-snr_db / 10), method)
        seconds = time.thread_time() - start
    return Timing(n, snr_db, method, 1e6 * seconds / len(H), len(H), hits.count)


def measure_complexity(seed: int, effort: float) -> list[Timing]:
    """CPU time per channel of `design` on one core: the least of a few runs over the same draws."""
    channels = []
    for n in ANTENNAS:
        count = max(round(effort * _CHANNELS_2X2 * (2 / n) ** 3), 1)
        channels.append(FadingModel(n, n).draw(np.random.default_rng(seed), count))
    # Whole passes are repeated, so that a busy moment cannot spoil every run of one cell.
    cells = list(product(channels, SNRS_DB, METHODS))
    passes = [[_time_design(*cell) for cell in cells] for _ in range(_REPEATS)]
    return [min(runs, key=lambda run: run.microseconds) for runs in zip(*passes, strict=True)]


def complexity_table(timings: Sequence[Timing]) -> str:
    """The timings as text, with a line for each size and SNR."""
    lines: dict[tuple[int, float], list[str]] = {}
    for t in timings:
        line = lines.setdefault(
            (t.antennas, t.snr_db), [f"{t.antennas}x{t.antennas}", f"{t.snr_db:g}"]
        )
        line.append(f"{t.microseconds:.2f}" + ("*" if t.work_limit_hits else ""))
    text = ["Microseconds of CPU time to choose A and B for one Rayleigh channel"]
    text += align([["link", "SNR dB", *METHODS], *lines.values()], left=(0,))
    if any(t.work_limit_hits for t in timings):
        text.append("* some searches stopped at their work limit")
    return "\n".join(text)


def complexity_csv(timings: Sequence[Timing], seed: int) -> bytes:
    """The timings as the content of a CSV file."""
    writer = csv.writer(text := io.StringIO(newline=""))
    writer.writerow([*Timing._fields, "seed", "format"])
    writer.writerows([*timing, seed, FORMAT] for timing in timings)
    return text.getvalue().encode()


def draw_complexity(timings: Sequence[Timing]) -> Figure:
    """Time against antennas at one SNR, and against SNR at one size."""
    with panels(2) as (figure, (by_size, by_snr)):
        for method in METHODS:
            own = [t for t in timings if t.method == method]
            sizes = [(t.antennas, t.microseconds) for t in own if t.snr_db == _PLOTTED_SNR_DB]
            snrs = [(t.snr_db, t.microseconds) for t in own if t.antennas == _PLOTTED_ANTENNAS]
            by_size.semilogy(*np.transpose(sizes), **curve_style(method))
            by_snr.semilogy(*np.transpose(snrs), **curve_style(method))
        by_size.set(xlabel="Antennas at each end", title=f"{_PLOTTED_SNR_DB} dB")
        by_snr.set(
            xlabel="SNR per receive antenna (dB)",
            title=f"{_PLOTTED_ANTENNAS}x{_PLOTTED_ANTENNAS}",
            ylim=by_size.get_ylim(),
        )
        for panel in (by_size, by_snr):
            panel.set_ylabel("CPU time per channel (µs)")
        by_snr.legend(loc="upper left", ncol=2)
    return figure
