# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional link's interleavers. benchmarks/interleavers.py compares them with others.

Each gives (n_tx, symbols, bits): the code bit that each bit of each label carries. RandomState's
numbers are the same in every NumPy release, which stored sweeps depend on.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Interleaver = Callable[[int, int, int], NDArray[np.intp]]


def shuffled(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """Any code bit may go anywhere."""
    return np.random.RandomState(0).permutation(n_tx * symbols * bits).reshape(n_tx, symbols, bits)


def scatter_in_time(position: NDArray[np.intp]) -> NDArray[np.intp]:
    """Parts neighbouring code bits: within one vector they would share its noise."""
    times = np.random.RandomState(0).random_sample(position.shape).argsort(axis=1)
    return np.take_along_axis(position, times, axis=1)


def rotating(n_tx: int, symbols: int, bits: int) -> NDArray[np.intp]:
    """Neighbours take the antennas in turn, each round starting one further on: 0 1 1 0 for two.

    So every short error event meets all the antennas, and strong and weak bits of a label alike.
    """
    rounds, antenna = np.arange(symbols * bits), np.arange(n_tx)[:, None]
    position = n_tx * rounds + (antenna - rounds) % n_tx
    return scatter_in_time(position.reshape(n_tx, symbols, bits))


_BEST: dict[str, Interleaver] = {"cc-1/2": rotating, "cc-3/4": rotating}


def interleaver_for(code: str) -> Interleaver:
    """The one that measured best. A shuffle suits LDPC, and any code with no short error events."""
    return _BEST.get(code, shuffled)
