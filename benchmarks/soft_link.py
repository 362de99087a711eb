# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that an ordinary 2×2 link needs with each soft detector, and what each costs.

python benchmarks/soft_link.py [CHANNELS.npy ...], with measured channels of shape (snapshots,
subcarriers, n_rx, 2), of which the first two receive antennas are used.
"""

from __future__ import annotations

import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.batches import keep_freed_memory
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.sim.joint_link import JointLink
from gnuradio.intforce.sim.subcarriers import draw_responses, lay_across
from measuring import figure, print_table, rayleigh_link
from numpy.typing import NDArray

METHODS = "mmse", "identity", "clll-svd", "ml"
FRAMES, VECTORS = 1000, 288


def needed_snr(H: NDArray[Any], order: int, method: str) -> float:
    """For a loss of 10%. Every method gets the same channels, data and noise.

    Bisection finds each frame's own threshold, so that no frame is spent far from it.
    """
    rng, carriers = np.random.default_rng(1), H.shape[1]
    vectors = carriers * round(VECTORS / carriers)
    n_bytes = vectors * (order.bit_length() - 1) // 6
    frame = Frame(2, order, "ldpc-3/4", vectors)
    frame.n_bytes = n_bytes  # its own count has uncoded levels, which this link lacks
    link = JointLink(frame)
    data = rng.integers(256, size=(len(H), n_bytes), dtype=np.uint8)
    clean = H @ lay_across(link.encode(data), carriers)
    noise = rng.standard_normal((*clean.shape, 2), np.float32).view(np.complex64)[..., 0]
    snr_db = np.full(len(H), 10 * np.log10(order) + 5)
    for step in 8 / 2 ** np.arange(9):
        noise_var = (2 * 10 ** (-snr_db / 10)).astype(np.float32)[:, None, None]
        Y = clean + noise * np.sqrt(noise_var / 2)[..., None]
        lost = (link.decode(Y, H, noise_var, method) != data).any(axis=1)
        snr_db += np.where(lost, step, -step)
    return float(np.quantile(snr_db, 0.9))


def speeds(order: int, length: int) -> list[str]:
    """Millions of vectors in a second of CPU time. The methods take turns."""
    link = rayleigh_link(30_000 // length, 2, order, 10 * np.log10(order) + 5, length)
    detect = partial(intforce.soft_detect, link.Y, link.H, link.noise_var, order=order)
    times = np.empty((31, len(METHODS)))
    for turn, i in np.ndindex(times.shape):
        start = time.process_time()
        detect(METHODS[i])
        times[turn, i] = time.process_time() - start
    rates = link.Y[:, 0].size / np.median(times, axis=0) / 1e6
    return [*map(figure, rates), f"{rates[-2] / rates[-1]:.2f}×"]


def main(paths: list[str]) -> None:
    keep_freed_memory()  # or page faults would be timed with every result
    if "avx2" in kernels.instruction_sets():
        kernels.use_instruction_set("avx2")
    print_table(
        [f"vectors to a channel ({kernels.instruction_set()})", "QAM", *METHODS, "clll-svd / ml"],
        ([n, order, *speeds(order, n)] for n in (14, 1) for order in (4, 16, 64, 256)),
    )
    channels = {"echoes": draw_responses(FadingModel(2, 2), 2, np.random.default_rng(0), FRAMES)}
    for path in paths:
        H = np.load(path)[:FRAMES, :, :2]
        channels[Path(path).stem] = H / np.sqrt(np.mean(np.abs(H) ** 2))
    print_table(
        ["channels", "QAM", *METHODS],
        (
            [name, order, *(f"{needed_snr(H.astype('F'), order, m):.2f}" for m in METHODS)]
            for name, H in channels.items()
            for order in (16, 64, 256)
        ),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
