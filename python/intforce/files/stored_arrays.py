# SPDX-License-Identifier: GPL-3.0-or-later
"""An array in a file, known by its shape before any of it is loaded."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_NUMBERS = 2**28  # 4 GiB as complex128
_PART_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether the items are numbers, or records of a real and an imaginary part."""
    if dtype.names is None:
        return dtype.kind in "iufc"
    names = tuple(name.lower() for name in dtype.names)
    return names in _PART_FIELDS and all(dtype[name].kind in "iuf" for name in dtype.names)


class Stored(NamedTuple):
    """`read` gives an array of this `shape`, whose dtype `is_numeric`."""

    shape: tuple[int, ...]
    read: Callable[[], NDArray[Any]]
    odd_cells: int = 0
    """How many cells of a MATLAB cell array are left out, for being unlike the rest."""

    def load(self) -> NDArray[Any]:
        """The numbers, unless there are too many."""
        if (count := math.prod(self.shape)) > MAX_NUMBERS:
            raise ValueError(
                f"its array of shape {self.shape} has {count:,} numbers, "
                f"and the limit is {MAX_NUMBERS:,}"
            )
        array = self.read()
        if array.dtype.names:
            real, imag = array.dtype.names
            return array[real] + 1j * array[imag]
        return array


Listing = dict[str, Stored]
