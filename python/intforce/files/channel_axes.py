# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axes of an array of channels are the antennas. If its shape leaves a doubt, we ask."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.checks import MAX_ANTENNAS
from .channel_variables import JOINS

AXES_OPTION = "--channel-axes (axes= in Python)"
_PART_AXES = {"iq": ("real", "imag"), "polar": ("abs", "rad")}
_LISTED = 12  # readings that a message names


def axis_names(ndim: int, rx: int, tx: int) -> str:
    """As `arrange` takes them, with n for each axis that counts matrices."""
    return ",".join({rx: "rx", tx: "tx"}.get(axis, "n") for axis in range(ndim))


def guess_axes(array: NDArray[Any], n_tx: int, n_rx: int, origin: str) -> str:
    """Name the axes, if just one pair can be (rx, tx)."""
    shape = array.shape
    small = [axis for axis, size in enumerate(shape) if size <= MAX_ANTENNAS]
    # An axis of one entry is mostly a left-over, unless the link has a single transmit antenna.
    several = [axis for axis in small if shape[axis] > 1]
    pairs = list(combinations(several if n_tx > 1 and len(several) > 1 else small, 2))
    if not pairs:
        raise ValueError(
            f"{origin} has shape {shape}, with no two axes of at most {MAX_ANTENNAS} antennas. If "
            f"it has more antennas, name its axes with {AXES_OPTION}, such as n,rx,tx"
        )
    # A real array's axis of 2 may be I and Q, so there even an exact fit proves nothing.
    fits = [(rx, tx) for rx, tx in pairs if (shape[rx], shape[tx]) == (n_rx, n_tx)]
    if np.iscomplexobj(array) and fits == [(len(shape) - 2, len(shape) - 1)]:
        pairs = fits
    # More columns than rows is nearly always (tx, rx), as the Intel 5300 CSI tool saves it.
    pairs += [(b, a) for a, b in pairs if shape[a] < shape[b]]
    readings = [axis_names(len(shape), *pair) for pair in pairs]
    for names in [reading.split(",") for reading in readings if np.isrealobj(array)]:
        for axis, name in enumerate(names):
            if name == "n" and shape[axis] == 2:
                readings.append(",".join([*names[:axis], "iq", *names[axis + 1 :]]))
    if len(readings) > 1:
        parts = ", where iq is a real and an imaginary part (polar: a magnitude and radians)"
        raise ValueError(
            f"the axes of {origin}, shape {shape}, are ambiguous: they may be "
            f"{' or '.join(readings[:_LISTED])}{parts if 'iq' in readings[-1] else ''}; "
            f"say which with {AXES_OPTION}"
        )
    return readings[0]


def arrange(array: NDArray[Any], names: list[str], origin: str) -> tuple[NDArray[Any], list[int]]:
    """The array as (..., rx, tx), and the numbers that its leading axes had."""
    whose = f"{origin}, shape {array.shape}"
    if len(names) != array.ndim or (names.count("rx"), names.count("tx")) != (1, 1):
        raise ValueError(
            f"axes {','.join(names)!r} do not fit {whose}: {AXES_OPTION} takes {array.ndim} names "
            "with commas between, one of them rx and one tx"
        )
    parts = [axis for axis, name in enumerate(names) if name in _PART_AXES]
    leading = [axis for axis, name in enumerate(names) if name not in ("rx", "tx", *_PART_AXES)]
    H = array.transpose(*parts, *leading, names.index("rx"), names.index("tx"))
    for name in (names[axis] for axis in parts):
        if len(H) != 2 or np.iscomplexobj(H):
            raise ValueError(f"the {name} axis of {whose}, is not two real parts")
        H = JOINS[_PART_AXES[name]](*H.astype(float))
    count, antennas = math.prod(H.shape[:-2]), max(H.shape[-2:])
    if antennas > max(count, MAX_ANTENNAS):
        raise ValueError(
            f"as {','.join(names)}, {whose}, would have more antennas ({antennas:,}) than matrices "
            f"({count:,}). Reshape it to (n, rx, tx), with only the antennas that you want"
        )
    return H, leading
