# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels' table of methods. Code asks a method's row what it does, and never its name."""

from __future__ import annotations

from typing import NamedTuple

from .. import intforce_python as kernels


class Method(NamedTuple):
    name: str
    integer_forcing: bool
    """It works with any A that is invertible modulo 2."""
    linear: bool
    """It has a Design, with B @ y ≈ A @ x."""
    zero_forcing: bool
    """Its filter has no bias, so a row with the effective noise N has the rate log2(1 + 1/N)."""
    cancels: bool
    """Its slicer takes the noise of earlier rows out of later ones."""
    takes_radius: bool


METHOD_TABLE: dict[str, Method] = {row[0]: Method(*row) for row in kernels.METHOD_TABLE}
