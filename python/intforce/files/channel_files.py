# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way to load measured channels, from arrays and from files as people save them."""

import math
import os
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..dsp.checks import MAX_ANTENNAS, numeric_array
from .array_files import read_arrays
from .channel_axes import AXES_OPTION, arrange, axis_names, guess_axes
from .channel_screening import ENOUGH_TO_COMPARE, Mask, gains_and_conditions, padded, screen
from .channel_variables import TWO_PARTS, VARIABLE_OPTION, choose_array, parse_variable
from .text import printable

_KEEP_OPTION = "--keep-all (keep_all=True in Python)"


class Measurement(NamedTuple):
    """What `load_channels` has read."""

    matrices: NDArray[np.complex128]
    """(count, n_rx, n_tx): those that are fit to use, in the order of the source."""
    usable: Mask
    """Where they lay. Its shape is that of the source's axes that count matrices."""
    report: str
    """Lines for the user, on what was read and what was left out."""


def _spread(values: NDArray[Any]) -> str:
    low, middle, high = np.quantile(values, [0, 0.5, 1], method="nearest").round(1) + 0.0
    return f"{low:.4g} to {high:.4g} dB, median {middle:.4g}"


def load_channels(
    source: str | os.PathLike[str] | ArrayLike,
    n_tx: int,
    n_rx: int,
    *,
    variable: str | None = None,
    axes: str | None = None,
    normalize: bool = True,
    keep_all: bool = False,
    skip_padded: bool = False,
) -> Measurement:
    """The channels of the first antennas in a .npy, .npz or .mat file, or in an array.

    `variable` picks one of a file's arrays, or joins two, as in "real=A,imag=B". `axes` names each
    axis, as in "tx,rx,subcarrier"; without it an array is (..., rx, tx), and a file's shape must
    leave no doubt. What is plainly no channel is left out, and the rest is scaled to a mean |h|² of
    1. `keep_all` keeps every finite matrix, or with `skip_padded` every one without a row or a
    column of zeros.
    """
    if isinstance(source, (str, os.PathLike)):
        origin, parts = printable(os.fspath(source)), parse_variable(variable)
        path = Path(os.path.expanduser(source))
        try:
            name, (array, odd_cells) = choose_array(parts, read_arrays(path, list(parts.values())))
        except ValueError as error:
            raise ValueError(f"cannot read {origin}: {printable(error)}") from None
        origin = origin if path.suffix.lower() == ".npy" else f"{printable(name)} in {origin}"
    else:
        origin, odd_cells = "channels", 0
        array = numeric_array(origin, source)
        if axes is None and array.ndim >= 2 and max(array.shape[-2:]) <= MAX_ANTENNAS:
            axes = axis_names(array.ndim, array.ndim - 2, array.ndim - 1)
            # A few matrices in a program, such as the identity, are a chosen case and not a log.
            keep_all = keep_all or math.prod(array.shape[:-2]) < ENOUGH_TO_COMPARE
    if array.size == 0 or array.ndim < 2:
        raise ValueError(f"{origin} has shape {array.shape}, which holds no channel matrix")

    axes = axes or guess_axes(array, n_tx, n_rx, origin)
    names = [name.strip().lower() for name in axes.split(",")]
    lines = [f"read {origin}, shape {array.shape}, as {printable(','.join(names))}"]
    array, leading = arrange(array, names, origin)
    rows, columns = array.shape[-2:]
    if n_rx > rows or n_tx > columns:
        raise ValueError(
            f"the link has {n_rx} receive and {n_tx} transmit antennas, but {origin} has only "
            f"{rows} and {columns}; if its axes are in another order, name them with {AXES_OPTION}"
        )
    if (rows, columns) != (n_rx, n_tx):
        lines.append(f"took the first {n_rx} of {rows} rx and {n_tx} of {columns} tx antennas")
    if odd_cells:
        lines.append(f"left out {odd_cells:,} of its cells, which differ in shape from the rest")

    H = array[..., :n_rx, :n_tx].astype(np.complex128)
    del array
    finite = np.isfinite(H).all((-2, -1))
    H[~finite] = 0
    gains, conditions = gains_and_conditions(H)
    usable = np.ones(H.shape[:-2], bool)
    faults = [(~finite, "not finite")]
    if skip_padded or not keep_all:
        faults.append((padded(H), "padded with a row or a column of zeros"))
    places = [f"axis {axis} ({printable(names[axis])})" for axis in leading]
    junk = () if keep_all else screen(H, gains, conditions, usable, places)
    for mask, fault in chain(faults, junk):
        if count := np.count_nonzero(usable & mask):
            usable &= ~mask
            lines.append(f"left out {count:,} of {usable.size:,} matrices as {fault}")
        if not usable.any():
            way_out = f"; to use them anyway, give {_KEEP_OPTION}" if finite.any() else ""
            every = "every matrix" if count == usable.size else "every usable matrix"
            raise ValueError(f"{every} of {origin} is {fault}{way_out}")

    H = H[usable]
    if not (keep_all or H.imag.any()):
        raise ValueError(
            f"{origin} is purely real, as magnitudes without their phases are. Join two arrays "
            f"with {VARIABLE_OPTION}, as {TWO_PARTS}; or call an axis of two parts iq or polar in "
            f"{AXES_OPTION}. For a channel that is truly real, give {_KEEP_OPTION}"
        )
    if not H.any():
        raise ValueError(f"{origin} holds only zeros")
    peak = np.abs(H).max()
    rms = peak * np.sqrt(np.mean(np.abs(H / peak) ** 2))
    if normalize:
        H /= rms
    level = 20 * np.log10(rms)
    if len(H) < finite.sum():
        lines.append(f"to use every finite matrix, give {_KEEP_OPTION}")
    lines += [
        f"using {len(H):,} of {usable.size:,} matrices, with a mean |h|^2 of {level:.1f} dB"
        + (", scaled to 0 dB" if normalize else ", which adds to the SNR"),
        f"gains about that mean: {_spread(gains[usable] - level)}",
        f"condition numbers: {_spread(conditions[usable])}",
    ]
    return Measurement(H, usable, "\n  ".join(lines))
