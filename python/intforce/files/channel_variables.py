# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's arrays is the channel, or which two are its parts."""

from __future__ import annotations

import math
import re
import shlex
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .array_files import Refusal
from .channel_parts import JOINS, doubt, likely_join
from .stored_arrays import Listing
from .text import printable

VARIABLE_OPTION = "--channel-variable (variable= in Python)"
_USUAL_NAMES = ("h", "csi", "channel", "channels")
_LISTED = 12  # arrays that a message names


# Names only tell a real part from an imaginary one in a hint. They never decide how a file is read.
_SECOND_PART = re.compile(r"im|pha|ang|arg|q$", re.IGNORECASE)


class Choice(NamedTuple):
    array: NDArray[Any]
    left_out: str = ""
    """Words on an array that may be its other part."""
    doubt: str = ""
    """Words on parts that do not look like what they were called."""


def parse_variable(variable: str | None) -> dict[str, str]:
    """{part: name} from "real=A,imag=B" and its like; {"": name} from a name; or {}."""
    if variable is None or "=" not in variable:
        return {} if variable is None else {"": variable}
    pairs = [item.partition("=") for item in variable.split(",")]
    parts = {part.strip().lower(): name.strip() for part, _, name in pairs}
    for join in JOINS:
        if sorted(join) == sorted(parts) and len(pairs) == 2:
            return {part: parts[part] for part in join}
    raise ValueError(
        f"{VARIABLE_OPTION} {variable!r} is neither a name, nor real=A,imag=B, nor abs=A,rad=B "
        "(or db= and deg=)"
    )


def _contents(arrays: Listing) -> str:
    shown = ", ".join(f"{name} {arrays[name].shape}" for name in islice(arrays, _LISTED))
    return shown + (f" and {len(arrays) - _LISTED:,} more" if len(arrays) > _LISTED else "")


def _hint(arrays: Listing, a: str, b: str) -> str:
    """The flag that joins two real arrays in the way that their numbers fit."""
    join, swapped = likely_join(arrays[a].load().astype(float), arrays[b].load().astype(float))
    names = (b, a) if swapped else (a, b)
    return "--channel-variable " + shlex.quote(f"{join[0]}={names[0]},{join[1]}={names[1]}")


def _other_part(arrays: Listing, name: str) -> str:
    """Words on a real array of the same shape as the real array `name`, if there is one."""
    alike = [other for other in arrays if arrays[other].shape == arrays[name].shape]
    alike.sort(key=lambda other: not _SECOND_PART.search(other))
    for other in alike[:_LISTED] if math.prod(arrays[name].shape) else ():
        if other != name and np.isrealobj(arrays[other].load()):
            a, b = sorted((name, other), key=lambda part: bool(_SECOND_PART.search(part)))
            return (
                f"{a} and {b} are real and of one shape. If they are the parts of a complex "
                f"channel, their values fit {_hint(arrays, a, b)} (the parts may be real and imag, "
                "or abs or db with rad or deg)"
            )
    return ""


def _unnamed(origin: str, arrays: Listing) -> NDArray[Any]:
    """The only array with room for matrices, or the one called H; but never half of a pair."""
    # MATLAB saves scalars and vectors as matrices, so count only the axes longer than 1.
    roomy = [name for name in arrays if sum(n > 1 for n in arrays[name].shape) >= 2]
    names = roomy or [name for name in arrays if math.prod(arrays[name].shape) > 1]
    if len(names) != 1:
        names = [n for n in names or arrays if n.rpartition(".")[2].lower() in _USUAL_NAMES]
    if len(names) != 1:
        shapes = [arrays[name].shape for name in roomy[:_LISTED]]
        twins = (name for name in roomy[:_LISTED] if shapes.count(arrays[name].shape) == 2)
        real = next((name for name in twins if np.isrealobj(arrays[name].load())), None)
        parts = _other_part(arrays, real) if real else ""
        choose = f"{origin} holds {_contents(arrays)}; choose one with {VARIABLE_OPTION}"
        raise Refusal(f"{choose}. {parts}" if parts else choose)
    array = arrays[names[0]].load()
    if np.isrealobj(array) and (parts := _other_part(arrays, names[0])):
        raise Refusal(f"in {origin}, {parts}. For a real channel, give that flag one name")
    return array


def choose_array(origin: str, parts: dict[str, str], arrays: Listing) -> Choice:
    """The array that `parts` (see `parse_variable`) stand for."""
    # A name may hold control codes. It is shown, and may be given, with escapes in their place.
    arrays = {printable(name): array for name, array in arrays.items()}
    parts = {part: printable(name) for part, name in parts.items()}
    for name in parts.values():
        if name not in arrays:
            others = f"; it has {_contents(arrays)}" if arrays else ""
            raise Refusal(f"{origin} has no array {name!r}{others}")
    if not arrays:
        raise Refusal(
            f"{origin} holds no numeric array. Tables, maps and other objects are not read, so "
            "save the matrices as a plain array"
        )
    if not parts:
        return Choice(_unnamed(origin, arrays))
    loaded = [arrays[name].load() for name in parts.values()]
    if len(loaded) == 1:
        return Choice(loaded[0], _other_part(arrays, parts[""]) if np.isrealobj(loaded[0]) else "")
    if loaded[0].shape != loaded[1].shape or any(map(np.iscomplexobj, loaded)):
        held = " and ".join(f"{array.dtype} {array.shape}" for array in loaded)
        raise Refusal(f"the parts in {origin} must be real and of one shape, not {held}")
    (first, a), (second, b) = parts.items()
    values = [array.astype(float) for array in loaded]
    with np.errstate(all="ignore"):  # the caller names any entry that is not finite
        joined = JOINS[first, second](*values)
        if words := doubt((first, second), *values):
            words = f"{a} and {b} in {origin} {words}; try {_hint(arrays, a, b)}"
    return Choice(joined, doubt=words)
