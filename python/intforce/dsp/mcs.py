# SPDX-License-Identifier: GPL-3.0-or-later
"""The nine formats of the packet link, which have the orders and rates of 802.11ac's."""

from fractions import Fraction
from typing import Any, NamedTuple

from .. import intforce_python as kernels
from .checks import whole_number


class Mcs(NamedTuple):
    order: int
    code: str
    """Its name in a Frame, a Burst and a packet's metadata."""
    rate: str
    """The mean over its levels."""

    @property
    def bits(self) -> float:
        """Of data, in a vector of two streams."""
        return float(2 * (self.order.bit_length() - 1) * Fraction(self.rate))


MCS_TABLE: dict[int, Mcs] = {number: Mcs(*row) for number, row in kernels.MCS_TABLE.items()}


def mcs_of(code: str | None) -> int | None:
    """None for any other code."""
    return next((number for number, row in MCS_TABLE.items() if row.code == code), None)


def check_mcs(mcs: Any) -> int:
    return whole_number("mcs", mcs, 1, len(MCS_TABLE))
