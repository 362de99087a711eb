# SPDX-License-Identifier: GPL-3.0-or-later
"""What the ledger needs to know of a burst."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .stages import Burst
from .waveform import HEADER_SEQUENCES

# An antenna has no part in a burst if it is under the noise, and this far under the strongest.
# Fading hardly ever does that to one antenna in one burst and to the other in the next.
ABSENT = 0.1


class Heard(NamedTuple):
    """A burst whose header was read. burst_assembler's kernel makes the same fields."""

    sequence: int
    offset: int
    samples: int
    rx: int
    """A bit for each receive antenna that heard it."""
    tx: int
    """A bit for each transmit antenna that was heard."""
    digest: int | None
    """A hash of the payload; None if that is damaged."""

    @classmethod
    def of(cls, burst: Burst) -> Heard:
        with np.errstate(all="ignore"):
            snr = np.mean(abs(burst.H.astype(complex)) ** 2, axis=0) / burst.noise_var[:, None]
        snr = np.nan_to_num(snr, posinf=0)
        return cls(
            burst.sequence or 0,
            burst.offset,
            burst.samples or 0,
            _present(snr.sum(axis=1)),
            _present(snr.sum(axis=0)),
            None if burst.payload is None else hash(burst.payload),
        )

    @property
    def end(self) -> int:
        return self.offset + self.samples

    def has_number_of(self, other: Heard) -> bool:
        return (self.sequence - other.sequence) % HEADER_SEQUENCES == 0

    def is_like(self, other: Heard) -> bool:
        """Whether they may be the same packet."""
        if not self.has_number_of(other) or self.samples != other.samples:
            return False
        return self.digest == other.digest or self.digest is None or other.digest is None

    def has_other_antennas(self, other: Heard) -> bool:
        """Whether, at one end of the link, no antenna had a part in both."""
        return not (self.rx & other.rx and self.tx & other.tx)

    def joined(self, copy: Heard) -> Heard:
        """All that this burst and a later copy of it brought."""
        digest = copy.digest if self.digest is None else self.digest
        return self._replace(rx=self.rx | copy.rx, tx=self.tx | copy.tx, digest=digest)


def _present(snrs: NDArray[np.float64]) -> int:
    least = min(ABSENT * snrs.max(), 1)
    return sum(1 << antenna for antenna, snr in enumerate(snrs.tolist()) if snr >= least)
