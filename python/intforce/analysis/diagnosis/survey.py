"""What the samples show by themselves, and stretches of them to make trials on."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...files.recordings.datatypes import Samples
from ...files.recordings.tracks import BLOCK

EXCERPT = 1 << 19  # samples of each antenna


class _Stretch(NamedTuple):
    score: float
    start: int
    blocks: list[Samples]


class Survey:
    """Watches the one pass over a recording, since a pipe allows no second."""

    def __init__(self, antennas: int) -> None:
        self.samples = self.not_finite = self._start = 0
        self.holes: deque[range] = deque(maxlen=1000)  # the latest runs that are not finite
        self._live = np.zeros(antennas, bool)
        self._identical, self._is_real, self._any_good = True, True, False
        self._blocks: list[Samples] = []
        self._failures = self._energy = 0.0
        self._loudest: _Stretch | None = None
        self._worst: _Stretch | None = None

    def add(self, block: Samples) -> Samples:
        """Take in (antennas, samples), and pass them on."""
        if self.samples - self._start >= EXCERPT or (self._any_good and not self._failures):
            self._end_stretch()
        with np.errstate(all="ignore"):
            parts = block.ravel().view(np.float32)
            if np.isfinite(energy := float(np.einsum("i,i", parts, parts))):
                self._energy += energy
            else:
                self._note_holes(~np.isfinite(block))
            if not self._live.all():
                self._live |= (block != 0).any(axis=1)
            self._identical = self._identical and bool((block == block[0]).all())
            self._is_real = self._is_real and not block.imag.any()
        self._blocks.append(block)
        self.samples += block.shape[1]
        return block

    def note_burst(self, good: bool, after_gap: bool) -> None:
        """A burst has ended in the latest samples; `after_gap` if some before it were not found."""
        self._failures += (not good) + 0.25 * after_gap
        if good:
            self._any_good, self._loudest = True, None

    def excerpts(self) -> list[Samples]:
        """The stretch with the most failed bursts, and the loudest if no burst was good."""
        self._end_stretch()
        stretches = {s.start: s for s in (self._worst, self._loudest) if s and s.blocks}
        joined = (np.hstack(stretch.blocks) for stretch in stretches.values())
        return [np.nan_to_num(samples, copy=False, posinf=0, neginf=0) for samples in joined]

    def antenna_fault(self) -> str | None:
        """A sentence, if there are not two different antennas with I and Q."""
        if not self._live.any():
            return "every sample is zero"
        if self._is_real:
            return "the samples are real: every Q is zero; record both I and Q"
        if self._live.sum() == 1:
            return (
                f"only antenna {self._live.argmax()} has a signal, so this is a one-channel "
                "recording; separating two streams takes two antennas"
            )
        copies = "the antennas are copies of one channel; separating two streams takes two"
        return copies if self._identical else None

    def _note_holes(self, bad: np.ndarray) -> None:
        self.not_finite += np.count_nonzero(bad)
        edges = np.flatnonzero(np.diff(bad.any(axis=0), prepend=False, append=False))
        self.holes += [range(*run) for run in (self.samples + edges[:200]).reshape(-1, 2)]

    def _end_stretch(self) -> None:
        if self._failures > (self._worst.score if self._worst else 0):
            self._worst = _Stretch(self._failures, self._start, self._blocks)
        if not self._any_good and self._energy > (self._loudest.score if self._loudest else -1):
            self._loudest = _Stretch(self._energy, self._start, self._blocks)
        # The next stretch starts a block earlier, for the burst that is under way.
        earlier, self._blocks, self._start = self._blocks[:], [], self.samples
        while earlier and self.samples - self._start < BLOCK:
            self._blocks.insert(0, earlier.pop())
            self._start -= self._blocks[0].shape[1]
        self._failures, self._energy = 0.0, 0.0
