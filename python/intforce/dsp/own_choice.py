# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a user's function that chooses A, and keeps count of the A that cannot be used."""

import warnings

import numpy as np
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .methods import ChooseA, Method, name_of

VALID_A = "Gaussian integers with an inverse modulo 2"


class InvalidAWarning(RuntimeWarning):
    """A function returned `count` A that are not valid, and their intervals are lost."""

    count = 0


class OwnChoice:
    """A function as the kernels call it.

    Given to the array functions as a method, it counts in silence, for a caller that reports the
    total once. A plain function gets a warning from each call.
    """

    def __init__(self, function: ChooseA, warns: bool = False) -> None:
        self.function, self.__name__, self._warns = function, name_of(function), warns
        self.asked = self.invalid = 0
        self.first_invalid = ""

    def __call__(self, H: NDArray, noise_var: NDArray) -> NDArray[np.complex64]:
        """An A that is not valid becomes zero, by which the kernels know it."""
        count, n = len(H), H.shape[2]
        A = np.asarray(self.function(H, noise_var))
        if A.shape != (count, n, n) or A.dtype.kind not in "biufc":
            raise ValueError(
                f"{self.__name__} returned {A.dtype} of shape {A.shape}; for H of shape {H.shape}, "
                f"A must be numbers of shape {(count, n, n)}"
            )
        A = np.ascontiguousarray(A, complex)
        invalid = ~kernels.valid_A(A)
        self.asked += count
        if invalid.any():
            self.invalid += int(invalid.sum())
            self.first_invalid = self.first_invalid or str(A[invalid][0].tolist())
            A = np.where(invalid[:, None, None], 0, A)
            if self._warns:
                warning = InvalidAWarning(self.complaint())
                warning.count = self.invalid
                warnings.warn(warning, stacklevel=3)
        return A.astype(np.complex64)

    def complaint(self) -> str:
        """A sentence on the invalid A so far, or "" if there were none."""
        return bool(self.invalid) * (
            f"{self.invalid:,} of the {self.asked:,} A from {self.__name__} are not {VALID_A}, so "
            f"their intervals are lost; the first is {self.first_invalid}"
        )


def own_choice(method: Method) -> OwnChoice | None:
    """None for a built-in method."""
    if isinstance(method, str):
        return None
    return method if isinstance(method, OwnChoice) else OwnChoice(method, warns=True)
