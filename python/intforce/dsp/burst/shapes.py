# SPDX-License-Identifier: GPL-3.0-or-later
"""What an item of the format stream says of its burst."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...intforce_python import burst as kernels
from ..precoding import uses
from .waveform import DATA_SUBCARRIERS, N_TX


class Shape(NamedTuple):
    """Times are counted in OFDM symbols. A row is 48 intervals, one on each data subcarrier."""

    order: int
    coded: bool
    precoder: str
    n_bytes: int
    """In all its frames."""
    known: list[list[complex]]
    """What both antennas send in each known symbol."""
    known_at: list[float]
    rows_at: list[float]
    row_symbols: list[int]

    @property
    def streams(self) -> int:
        return N_TX * uses(self.precoder)

    @property
    def intervals(self) -> int:
        return DATA_SUBCARRIERS * len(self.row_symbols)

    @property
    def payload(self) -> int:
        """Samples on each antenna."""
        return DATA_SUBCARRIERS * sum(self.row_symbols)


def shape_of(item: NDArray[np.int32]) -> Shape | None:
    """None for a burst without a payload."""
    return _shape_of(item.tobytes())


@functools.lru_cache(1024)
def _shape_of(item: bytes) -> Shape | None:
    fields = kernels.describe(np.frombuffer(item, np.int32))
    return Shape(**fields) if fields else None
