# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that the conventional 2×2 link loses with each interleaver, on the same draws."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from conventional_link import BATCH, in_order, lost
from gnuradio.intforce.sim.joint_link import rotating, scatter_in_time, shuffled
from gnuradio.intforce.sim.tables import align
from numpy.typing import NDArray

# order, code, and an SNR for each detector at which 1 to 3% of the frames are lost
LINKS = (
    (4, "cc-1/2", {"mmse": 15, "ml": 11}),
    (4, "cc-3/4", {"mmse": 24, "ml": 15}),
    (16, "cc-1/2", {"mmse": 26, "ml": 20}),
    (16, "cc-3/4", {"mmse": 31, "ml": 23}),
    (4, "ldpc-1/2", {"mmse": 14, "ml": 10}),
    (16, "ldpc-3/4", {"mmse": 29, "ml": 22}),
)


def runs(length: int, n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """`length` code bits to each antenna in turn, scattered in time."""
    position = np.arange(n_tx * symbols * bits).reshape(-1, n_tx, length).transpose(1, 0, 2)
    return scatter_in_time(position.reshape(n_tx, symbols, bits))


CANDIDATES = {
    "in order": in_order,
    **{f"runs of {length}": partial(runs, length) for length in (1, 2, 4)},
    "rotating": rotating,
    "shuffled": shuffled,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20_000)
    frames = max(parser.parse_args().frames // BATCH, 1) * BATCH
    cells = [["link", "detector", "SNR dB", *CANDIDATES]]
    for order, code, snrs in LINKS:
        for method, snr_db in snrs.items():
            counts = lost(CANDIDATES.values(), order, code, method, snr_db, frames)
            cells.append([f"{order}-QAM {code}", method, str(snr_db), *map(str, counts)])
    print(f"Frames lost of {frames:,}", *align(cells, (0, 1)), sep="\n")


if __name__ == "__main__":
    main()
