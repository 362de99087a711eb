# SPDX-License-Identifier: GPL-3.0-or-later
"""A square QAM with another link's scale, rotation and labels."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import modulate
from .checks import ORDERS
from .streams import Array

TOLERANCE = 2e-3
"""How far a point may lie from its place at a mean power of 1. Three typed digits pass."""


class UserConstellation:
    """`points[label]` is `scale` times one of the points of `modulate`."""

    def __init__(self, points: ArrayLike, name: str) -> None:
        points = np.asarray(points, complex)
        self.order = len(points)
        refusal = ValueError(
            f"constellation={name}, with {self.order} points, is not a square QAM of "
            f"{', '.join(map(str, ORDERS))} points"
        )
        if self.order not in ORDERS or not 0 < np.std(points) < np.inf:
            raise refusal
        # The fourth powers of an upright square QAM have a negative mean.
        self.scale = np.std(points) * np.exp(0.25j * np.angle(-np.mean(points**4)))
        distances = np.abs(modulate(range(self.order), self.order)[:, None] - points / self.scale)
        if distances.min(axis=1).max() > TOLERANCE:
            raise refusal
        self._labels = distances.argmin(axis=1).astype(np.uint8)  # theirs, for each of ours

        self.bits = self.order.bit_length() - 1
        self._shifts = np.arange(self.bits)[::-1]
        self._ours = np.arange(self.order)[:, None] >> self._shifts & 1
        self._theirs = self._labels[:, None] >> self._shifts & 1
        # 1 where one of their bits is one of ours, -1 where it is the opposite, and otherwise 0.
        agreement = (1 - 2 * self._ours).T @ (1 - 2 * self._theirs) / self.order
        self._same = np.trunc(agreement).astype(np.float32)

    def labels(self, ratios: Array) -> Array:
        """Their labels (...), from the ratios (..., bits) of `soft_detect`."""
        return self._labels[(ratios < 0) @ (1 << self._shifts)]

    def ratios(self, ratios: Array) -> Array:
        """ln P(0)/P(1) of their bits, from those of ours. It is exact if their labels are Gray."""
        found = ratios @ self._same
        for bit in np.flatnonzero(~self._same.any(axis=0)):
            # Max-log over the points, as if our bits were independent.
            least = np.full((2, *ratios.shape[:-1]), np.inf, np.float32)
            for ours, side in zip(self._ours, self._theirs[:, bit], strict=True):
                least[side] = np.minimum(least[side], ratios @ ours.astype(np.float32))
            found[..., bit] = least[1] - least[0]
        return found
