# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's arrays is the channel, or which two are its parts."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .array_files import Listing, Stored

VARIABLE_OPTION = "--channel-variable (variable= in Python)"
TWO_PARTS = "real=A,imag=B or abs=A,rad=B, with db= for decibels and deg= for degrees"
_USUAL_NAMES = ("h", "csi", "channel", "channels")
_LISTED = 12  # arrays that a message names


def _polar(size: NDArray[Any], radians: NDArray[Any]) -> NDArray[Any]:
    if (size < 0).any():
        raise ValueError(
            f"the part taken for magnitudes goes down to {size.min():g}, so it may be the phase, "
            "a real part (real= and imag=, or an iq axis) or decibels (db=)"
        )
    return size * np.exp(1j * radians)


JOINS: dict[tuple[str, ...], Callable[[Any, Any], NDArray[Any]]] = {
    ("real", "imag"): lambda real, imag: real + 1j * imag,
    ("abs", "rad"): _polar,
    ("abs", "deg"): lambda size, angle: _polar(size, np.radians(angle)),
    ("db", "rad"): lambda size, angle: _polar(10 ** (size / 20), angle),
    ("db", "deg"): lambda size, angle: _polar(10 ** (size / 20), np.radians(angle)),
}


def parse_variable(variable: str | None) -> dict[str, str]:
    """{part: name} from "real=A,imag=B" and its like; {"": name} from a name; or {}."""
    if variable is None or "=" not in variable:
        return {} if variable is None else {"": variable}
    pairs = [item.partition("=") for item in variable.split(",")]
    parts = {part.strip().lower(): name.strip() for part, _, name in pairs}
    for join in JOINS:
        if sorted(join) == sorted(parts) and len(pairs) == 2:
            return {part: parts[part] for part in join}
    raise ValueError(f"{VARIABLE_OPTION} {variable!r} is neither a name, nor {TWO_PARTS}")


def _contents(arrays: Listing) -> str:
    shown = ", ".join(f"{name} {arrays[name].array.shape}" for name in islice(arrays, _LISTED))
    return shown + (f" and {len(arrays) - _LISTED:,} more" if len(arrays) > _LISTED else "")


def _unnamed(arrays: Listing) -> str:
    """The only array with room for matrices, or the one called H."""
    # MATLAB saves scalars and vectors as matrices, so count only the axes longer than 1.
    roomy = [name for name in arrays if arrays[name].array.squeeze().ndim >= 2]
    names = roomy or [name for name in arrays if arrays[name].array.size > 1]
    if len(names) != 1:
        names = [n for n in names or arrays if n.rpartition(".")[2].lower() in _USUAL_NAMES]
    if len(names) != 1:
        raise ValueError(
            f"it holds {_contents(arrays)}; choose one with {VARIABLE_OPTION}, or join two "
            f"there, as {TWO_PARTS}"
        )
    return names[0]


def choose_array(parts: dict[str, str], arrays: Listing) -> tuple[str, Stored]:
    """The array that `parts` (see `parse_variable`) stand for, and its name."""
    for name in parts.values():
        if name not in arrays:
            others = f"; it has {_contents(arrays)}" if arrays else ""
            raise ValueError(f"it has no array {name!r}{others}")
    if not arrays:
        raise ValueError(
            "it holds no numeric array. Tables, maps and other objects are not read, so "
            "save the matrices as a plain array"
        )
    names = list(parts.values()) or [_unnamed(arrays)]
    if len(names) == 1:
        return names[0], arrays[names[0]]
    loaded = [arrays[name].array for name in names]
    if loaded[0].shape != loaded[1].shape or any(map(np.iscomplexobj, loaded)):
        held = " and ".join(f"{array.dtype} {array.shape}" for array in loaded)
        raise ValueError(f"its parts must be real and of one shape, not {held}")
    with np.errstate(all="ignore"):  # entries that are not finite are counted later
        joined = JOINS[tuple(parts)](*(array.astype(float) for array in loaded))
    return ",".join(map("=".join, parts.items())), Stored(joined, arrays[names[0]].odd_cells)
