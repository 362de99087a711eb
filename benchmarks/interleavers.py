# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that the conventional 2×2 link loses with each interleaver, on the same draws."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from gnuradio.intforce.dsp.fading import FadingModel
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.sim.interleavers import Interleaver, rotating, scatter_in_time, shuffled
from gnuradio.intforce.sim.joint_link import JointLink
from gnuradio.intforce.sim.tables import align
from numpy.typing import NDArray

SYMBOLS, BATCH = 240, 1000
# order, code, and an SNR for each detector at which 1 to 3% of the frames are lost
LINKS = (
    (4, "cc-1/2", {"mmse": 15, "ml": 11}),
    (4, "cc-3/4", {"mmse": 24, "ml": 15}),
    (16, "cc-1/2", {"mmse": 26, "ml": 20}),
    (16, "cc-3/4", {"mmse": 31, "ml": 23}),
    (4, "ldpc-1/2", {"mmse": 14, "ml": 10}),
    (16, "ldpc-3/4", {"mmse": 29, "ml": 22}),
)


def in_order(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """The antennas in turn, then a label's bits from the lowest, and one vector after another."""
    return np.arange(n_tx * symbols * bits).reshape(symbols, bits, n_tx)[:, ::-1].transpose(2, 0, 1)


def runs(length: int, n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """`length` code bits to each antenna in turn, scattered in time."""
    position = np.arange(n_tx * symbols * bits).reshape(-1, n_tx, length).transpose(1, 0, 2)
    return scatter_in_time(position.reshape(n_tx, symbols, bits))


CANDIDATES: dict[str, Interleaver] = {
    "in order": in_order,
    **{f"runs of {length}": partial(runs, length) for length in (1, 2, 4)},
    "rotating": rotating,
    "shuffled": shuffled,
}


def lost(order: int, code: str, method: str, snr_db: float, frames: int) -> list[int]:
    rng, noise_var = np.random.default_rng(0), 2 * 10 ** (-snr_db / 10)
    n_bytes = Frame(2, order, code, SYMBOLS).n_bytes
    links = [JointLink(2, order, code, SYMBOLS, n_bytes, each) for each in CANDIDATES.values()]
    counts = [0] * len(links)
    for _ in range(frames // BATCH):
        H = FadingModel(2, 2).draw(rng, BATCH).astype(np.complex64)
        data = rng.integers(256, size=(BATCH, n_bytes), dtype=np.uint8)
        noise = rng.standard_normal((BATCH, 2, 2 * SYMBOLS), np.float32).view(np.complex64)
        noise *= np.float32(np.sqrt(noise_var / 2))
        for index, link in enumerate(links):
            decided = link.decode(H @ link.encode(data) + noise, H, noise_var, method)
            counts[index] += int((decided != data).any(axis=-1).sum())
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20_000)
    frames = max(parser.parse_args().frames // BATCH, 1) * BATCH
    cells = [["link", "detector", "SNR dB", *CANDIDATES]]
    for order, code, snrs in LINKS:
        for method, snr_db in snrs.items():
            counts = lost(order, code, method, snr_db, frames)
            cells.append([f"{order}-QAM {code}", method, str(snr_db), *map(str, counts)])
    print(f"Frames lost of {frames:,}", *align(cells, (0, 1)), sep="\n")


if __name__ == "__main__":
    main()
