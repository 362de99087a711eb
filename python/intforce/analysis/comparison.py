# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst as several methods decoded it, and the channels on which they are compared."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import reference
from ..dsp.burst.shapes import Shape
from ..dsp.burst.stages import Burst, Outcome
from ..dsp.burst.waveform import DATA_SUBCARRIERS as DATA
from ..dsp.plain_link import plain_link
from ..dsp.streams import Streams

Complex = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Intervals:
    """The first 48 intervals of a burst, one on each data subcarrier: Y = H x + z.

    The noise z is white, with a power of 1. With a precoder, x is its four streams.
    """

    Y: Complex
    """(48, rows, vectors)"""
    H: Complex
    """(48, rows, streams)"""

    @classmethod
    def first_of(cls, shape: Shape, estimated: Streams) -> Intervals:
        Y = np.stack([y[: DATA * shape.row_symbols[0]].reshape(DATA, -1) for y in estimated.y], 1)
        corr = None if estimated.corr is None else estimated.corr[:DATA]
        with np.errstate(all="ignore"):  # bad samples
            link = plain_link(Y, estimated.H[:DATA], estimated.noise[:DATA], corr, shape.precoder)
            rms = np.sqrt(link.noise_var)[..., None]
            return cls(np.nan_to_num(link.Y / rms, posinf=0, neginf=0), link.H / rms)

    @cached_property
    def M(self) -> Complex:
        """(48, streams, streams): the filter leaves a row a of A with the noise a M aᴴ."""
        return reference.noise_matrix(self.H, 1.0)

    def row_noises(self, A: Complex, cancelling: bool = False) -> NDArray[np.float64]:
        """(48, streams). With `cancelling`, what is left once the earlier rows are decided."""
        if not cancelling:
            return np.maximum(reference.row_noise(A, self.M), 1e-30)
        # Each leading minor of A M Aᴴ over the one before it is a pivot of its Cholesky factors.
        noise = A @ self.M @ A.conj().swapaxes(1, 2)
        minors = np.array([np.linalg.det(noise[:, :n, :n]).real for n in range(A.shape[1] + 1)]).T
        return np.maximum(minors[:, 1:] / np.maximum(minors[:, :-1], 1e-300), 1e-30)

    @property
    def identity(self) -> Complex:
        """The A of MMSE."""
        return np.broadcast_to(np.eye(self.H.shape[2], dtype=complex), self.M.shape)


@dataclass(frozen=True)
class Decoded:
    outcomes: dict[str, Outcome]
    intervals: Intervals | None
    """None if the header failed, or the next burst cut the payload off."""

    @property
    def burst(self) -> Burst:
        """As the most successful method has it."""
        return max((each.burst for each in self.outcomes.values()), key=lambda b: b.crc_ok)
