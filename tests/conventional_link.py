# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that the conventional 2×2 link loses with each of several interleavers."""

from __future__ import annotations

from collections.abc import Iterable
from unittest import mock

import numpy as np
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.sim import joint_link
from numpy.typing import NDArray

SYMBOLS, BATCH = 240, 1000


def in_order(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """The antennas in turn, then a label's bits from the lowest, and one vector after another."""
    return np.arange(n_tx * symbols * bits).reshape(symbols, bits, n_tx)[:, ::-1].transpose(2, 0, 1)


def lost(
    interleavers: Iterable, order: int, code: str, method: str, snr_db: float, frames: int
) -> list[int]:
    rng, noise_var = np.random.default_rng(0), 2 * 10 ** (-snr_db / 10)
    links = []
    for each in interleavers:
        with mock.patch.multiple(joint_link, rotating=each, shuffled=each):
            links.append(joint_link.JointLink(Frame(2, order, code, SYMBOLS)))
    counts = [0] * len(links)
    for _ in range(frames // BATCH):
        H = FadingModel(2, 2).draw(rng, BATCH).astype(np.complex64)
        data = rng.integers(256, size=(BATCH, links[0].n_bytes), dtype=np.uint8)
        noise = rng.standard_normal((BATCH, 2, 2 * SYMBOLS), np.float32).view(np.complex64)
        noise *= np.float32(np.sqrt(noise_var / 2))
        for index, link in enumerate(links):
            decided = link.decode(H @ link.encode(data) + noise, H, noise_var, method)
            counts[index] += int((decided != data).any(axis=-1).sum())
    return counts
