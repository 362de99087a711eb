# SPDX-License-Identifier: GPL-3.0-or-later
"""A method is the name of a built-in receiver, or a function that chooses A."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels

ChooseA = Callable[[NDArray[Any], NDArray[Any]], ArrayLike]
"""H (K, n_rx, n) and noise_var (K, n_rx) -> A (K, n, n)."""
Method = str | ChooseA


class MethodRow(NamedTuple):
    """What a method does."""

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


METHOD_TABLE: dict[str, MethodRow] = {row[0]: MethodRow(*row) for row in kernels.METHOD_TABLE}


def built_in(method: Method) -> str:
    """The method whose kernels run. A function only offers them another A than the identity."""
    return method if isinstance(method, str) else "identity"


def name_of(method: Method) -> str:
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)  # of a functools.partial
    return getattr(function, "__name__", type(function).__name__)


def row_of(method: Method) -> MethodRow:
    return METHOD_TABLE[built_in(method)]._replace(name=name_of(method))
