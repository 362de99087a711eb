# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex channels that were saved as two real parts: joining them, and telling which they are."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Join = tuple[str, str]
Part = NDArray[Any]

_TURNS = {"rad": 2 * np.pi, "deg": 360.0}
_WORDS = {
    "real": "real parts",
    "imag": "imaginary parts",
    "abs": "magnitudes",
    "db": "decibels",
    "rad": "radians",
    "deg": "degrees",
}
_ENOUGH_NUMBERS = 32  # fewer may look like anything


def _polar(size: Part, radians: Part) -> NDArray[Any]:
    if (size < 0).any():
        raise ValueError(
            f"the part taken for magnitudes goes down to {size.min():g}, so it may be the phase, "
            "a real part (real= and imag=, or an iq axis) or decibels (db=)"
        )
    return size * np.exp(1j * radians)


JOINS: dict[Join, Callable[[Any, Any], NDArray[Any]]] = {
    ("real", "imag"): lambda real, imag: real + 1j * imag,
    ("abs", "rad"): _polar,
    ("abs", "deg"): lambda size, angle: _polar(size, np.radians(angle)),
    ("db", "rad"): lambda size, angle: _polar(10 ** (size / 20), angle),
    ("db", "deg"): lambda size, angle: _polar(10 ** (size / 20), np.radians(angle)),
}


def _phase_unit(part: Part) -> str | None:
    """The unit in which the numbers lie all round one turn, as phases do and I or Q does not."""
    for unit, turn in _TURNS.items():
        low = 0 if part.min() >= 0 else -turn / 2
        inside = low - 1e-4 * turn <= part.min() and part.max() <= low + 1.0001 * turn
        # An even spread has a deviation of 0.29 turns. A bell that fits inside has less than 0.23.
        if inside and np.ptp(part) > 0.9 * turn and part.std() > 0.24 * turn:
            return unit
    return None


def _polar_join(size: Part, angle: Part) -> Join | None:
    """How to join them, if the numbers show that they are sizes and phases."""
    unit = _phase_unit(angle) if angle.size >= _ENOUGH_NUMBERS else None
    if unit is None or _phase_unit(size):
        return None
    return "abs" if size.min() >= 0 else "db", unit


def likely_join(a: Part, b: Part) -> tuple[Join, bool]:
    """The reading that the numbers fit best, and whether it takes `b` first."""
    orders = [(False, a, b), (True, b, a)]
    for swapped, size, angle in orders:
        if join := _polar_join(size, angle):
            return join, swapped
    # The phases may be unwrapped or steady, but a real part seldom keeps its sign.
    for swapped, size, angle in orders:
        if size.min() >= 0 > angle.min():
            wrapped_degrees = 2 * np.pi < abs(angle).max() <= 180
            return ("abs", "deg" if wrapped_degrees else "rad"), swapped
    return ("real", "imag"), False


def doubt(join: Join, a: Part, b: Part) -> str:
    """Words of warning if the numbers plainly contradict the reading `join`, or else none."""
    seen = _polar_join(a, b) or _polar_join(b, a)
    # Decibels may all be positive, so only the kind of the second part is sure.
    if seen is None or (seen[1] == join[1] and _polar_join(a, b)):
        return ""
    taken, fitting = (" and ".join(_WORDS[part] for part in parts) for parts in (join, seen))
    if not _polar_join(a, b):
        fitting += ", in the other order"
    return f"are read as {taken}, but their values look like {fitting}"
