# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channel matrices, from arrays and from files as people save them."""

from __future__ import annotations

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..dsp.checks import MAX_ANTENNAS, numeric_array, refuse_entries, whole_number
from .array_files import use_arrays
from .channel_parts import JOINS, doubt
from .channel_variables import choose_array, parse_variable

_AXES_OPTION = "--channel-axes (axes= in Python)"
_SKIP_OPTION = "--skip-padded (skip_padded=True in Python)"
_PART_AXES = {"iq": ("real", "imag"), "polar": ("abs", "rad")}
_NEAR_IQ = ("i/q", "ri", "reim", "re/im", "complex", "part", "parts")


class RealChannelWarning(UserWarning):
    """The channels have no imaginary part, which usually means that half of each was left out."""


class DoubtfulChannelWarning(UserWarning):
    """The numbers suggest that the channels are not what their reading makes of them."""


def _axis_names(ndim: int, rx: int, tx: int) -> str:
    return ",".join({rx: "rx", tx: "tx"}.get(axis, "n") for axis in range(ndim))


def _guess_axes(array: NDArray[Any], n_tx: int | None, n_rx: int | None, origin: str) -> str:
    """Name the axes, if just one pair of neighbours can be (rx, tx)."""
    shape = array.shape
    small = [axis for axis, size in enumerate(shape) if size <= MAX_ANTENNAS]
    pairs = [axis for axis in small if axis + 1 in small]
    if n_tx != 1:
        pairs = [axis for axis in pairs if 1 not in shape[axis : axis + 2]] or pairs
    # A real array's axis of 2 may be I and Q, so there even an exact fit proves nothing.
    if np.iscomplexobj(array):
        pairs = [axis for axis in pairs if shape[axis : axis + 2] == (n_rx, n_tx)] or pairs
    if not pairs:
        raise ValueError(
            f"{origin} has shape {shape}, with no two neighbouring axes of at most {MAX_ANTENNAS} "
            f"antennas; name its axes with {_AXES_OPTION}, such as n,rx,tx"
        )
    readings = [_axis_names(len(shape), axis, axis + 1) for axis in pairs]
    # More columns than rows is nearly always (tx, rx), as the Intel 5300 CSI tool saves it.
    readings += [_axis_names(len(shape), a + 1, a) for a in pairs if shape[a] < shape[a + 1]]
    for names in [reading.split(",") for reading in readings if np.isrealobj(array)]:
        for axis, name in enumerate(names):
            if name == "n" and shape[axis] == 2:
                readings.append(",".join([*names[:axis], "iq", *names[axis + 1 :]]))
    if len(readings) > 1:
        parts = ", where iq is a real and an imaginary part (polar: a magnitude and a phase)"
        raise ValueError(
            f"the axes of {origin}, shape {shape}, are ambiguous: they may be "
            f"{' or '.join(readings)}{parts if 'iq' in readings[-1] else ''}; "
            f"say which with {_AXES_OPTION}"
        )
    return readings[0]


def _arrange(array: NDArray[Any], axes: str, origin: str) -> NDArray[np.complex128]:
    """(count, rx, tx) from an array whose axes have the given comma-separated names."""
    names = [name.strip().lower() for name in axes.split(",")]
    if len(names) != array.ndim or (names.count("rx"), names.count("tx")) != (1, 1):
        raise ValueError(
            f"axes {axes!r} do not fit {origin}, shape {array.shape}: {_AXES_OPTION} takes "
            f"{array.ndim} names with commas between, one of them rx and one tx"
        )
    while name := next((name for name in names if name in _PART_AXES), None):
        axis = names.index(name)
        if array.shape[axis] != 2 or np.iscomplexobj(array):
            raise ValueError(
                f"the {name} axis of {origin}, shape {array.shape}, is not two real parts"
            )
        join, parts = _PART_AXES[name], np.moveaxis(array, axis, 0).astype(float)
        array = JOINS[join](*parts)
        if words := doubt(join, *parts):
            remark = f"the parts on the {name} axis of {origin} {words}"
            warnings.warn(DoubtfulChannelWarning(remark), stacklevel=3)
        del names[axis]
    for name, size in zip(names, array.shape, strict=True):
        # Any other word counts matrices, so a near miss of iq would halve each of them.
        if name in _NEAR_IQ and size == 2 and np.isrealobj(array):
            raise ValueError(f"in axes {axes!r}, call an axis of two parts iq or polar, not {name}")
    array = np.moveaxis(array, (names.index("rx"), names.index("tx")), (-2, -1))
    return array.reshape(-1, *array.shape[-2:]).astype(np.complex128)


def _first_antennas(name: str, wanted: int | None, held: int, origin: str) -> int:
    count = held if wanted is None else whole_number(name, wanted, 1, MAX_ANTENNAS)
    if count > held:
        raise ValueError(
            f"{name}={count}, but {origin} has only {held}; if its axes are in another order, "
            f"name them with {_AXES_OPTION}"
        )
    return count


def _padding(H: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """The entries in a row or a column of zeros, which CSI tools leave for an unused antenna."""
    return ~H.any(axis=2, keepdims=True) | ~H.any(axis=1, keepdims=True)


def _check_padding(
    H: NDArray[np.complex128], rows: int, columns: int, skip: bool, origin: str
) -> NDArray[np.complex128]:
    """Drops the matrices with padding among their first antennas, or else warns of them."""
    padded = _padding(H[:, :rows, :columns]).any(axis=(1, 2))
    if not padded.any():
        return H
    remark = (
        f"{padded.sum():,} of the {len(H):,} {rows}x{columns} matrices in {origin} have a row or "
        "a column of zeros, as CSI tools leave for an antenna or a stream that a packet did not use"
    )
    if skip and padded.all():
        raise ValueError(f"{remark}, so none is left; use fewer antennas")
    if skip:
        return H[~padded]
    way_out = "Use fewer antennas" if padded.all() else f"Leave them out with {_SKIP_OPTION}"
    remark = f"{remark}. They can put a floor under every method's errors. {way_out}"
    warnings.warn(DoubtfulChannelWarning(remark), stacklevel=3)
    return H


def _normalize(H: NDArray[np.complex128], rows: int, columns: int) -> None:
    """Padding among the antennas that will be dropped was not measured, and does not count."""
    measured = ~_padding(H)
    measured[:, :rows, :columns] = True
    peak = np.abs(H).max()
    H /= peak * np.sqrt(np.mean(np.abs(H / peak) ** 2) / np.mean(measured))


def load_channels(
    source: str | os.PathLike[str] | ArrayLike,
    n_tx: int | None = None,
    n_rx: int | None = None,
    *,
    variable: str | None = None,
    axes: str | None = None,
    normalize: bool = False,
    skip_padded: bool = False,
) -> NDArray[np.complex128]:
    """Channel matrices (count, n_rx, n_tx) from a .npy, .npz or .mat file, or from an array.

    `n_tx` and `n_rx` take the first antennas of a larger measurement. `variable` picks an array
    from a file that has several, or joins two, as in "real=A,imag=B" or "abs=A,rad=B". `axes` names
    each axis, as in "tx,rx,subcarrier": rx and tx are the antennas, iq and polar are pairs of
    parts, and all others count matrices. Without it an array is (..., rx, tx), and a file must have
    one pair of neighbouring axes that can be (rx, tx). Real channels give a RealChannelWarning.
    `normalize` scales the whole measurement, before antennas are dropped, to a mean |h|² of 1.
    Matrices with a row or a column of zeros give a warning, unless `skip_padded` leaves them out.
    """
    if isinstance(source, (str, os.PathLike)):
        origin, parts = os.fspath(source), parse_variable(variable)
        choose = partial(choose_array, origin, parts)
        path = Path(os.path.expanduser(origin))
        array, left_out, words = use_arrays(path, list(parts.values()), choose)
        if words:
            warnings.warn(DoubtfulChannelWarning(words), stacklevel=2)
    else:
        origin, left_out = "channels", ""
        array = numeric_array(origin, source)
        if axes is None and array.ndim >= 2 and max(array.shape[-2:]) <= MAX_ANTENNAS:
            axes = _axis_names(array.ndim, array.ndim - 2, array.ndim - 1)
    if array.size == 0 or array.ndim < 2:
        raise ValueError(f"{origin} has shape {array.shape}, which holds no channel matrix")
    refuse_entries(origin, array, ~np.isfinite(array), "finite; drop or fill such entries")

    H = _arrange(array, axes or _guess_axes(array, n_tx, n_rx, origin), origin)
    del array
    if normalize and not H.any():
        raise ValueError(f"{origin} holds only zeros")
    rows = _first_antennas("n_rx", n_rx, H.shape[1], origin)
    columns = _first_antennas("n_tx", n_tx, H.shape[2], origin)
    H = _check_padding(H, rows, columns, skip_padded, origin)
    if normalize:
        _normalize(H, rows, columns)
    if not H.imag.any():
        remark = f"every matrix in {origin} is purely real, unlike a radio channel's"
        warnings.warn(RealChannelWarning(f"{remark}. {left_out}".rstrip(". ")), stacklevel=2)
    return np.ascontiguousarray(H[:, :rows, :columns])
