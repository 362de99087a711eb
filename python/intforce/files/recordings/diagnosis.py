"""Why a recording gave no file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from ...dsp.burst import BurstDecoder
from .datatypes import Samples
from .tracks import Recording

_TRIAL_BLOCKS = 32  # about two million samples for each other reading of the recording


class Survey:
    """Faults of the antennas that show in the samples themselves."""

    def __init__(self, antennas: int) -> None:
        self.samples = 0
        self._not_finite = 0
        self._live = np.zeros(antennas, bool)
        self._identical = True

    def add(self, block: Samples) -> None:
        """Take in (antennas, samples)."""
        self.samples += block.shape[1]
        with np.errstate(all="ignore"):
            self._not_finite += block.size - np.count_nonzero(np.isfinite(block))
            if not self._live.all():
                self._live |= (block != 0).any(axis=1)
            self._identical = self._identical and bool((block == block[0]).all())

    def faults(self) -> list[str]:
        """One sentence for each."""
        found = []
        if not self._live.any():
            found.append("every sample is zero")
        elif self._live.sum() == 1:
            found.append(
                f"only antenna {self._live.argmax()} has a signal, so this is a one-channel "
                "recording; separating two streams takes two antennas"
            )
        elif self._identical:
            found.append(
                "the antennas are copies of one channel; separating two streams takes two antennas"
            )
        if self._not_finite:
            found.append(f"{self._not_finite:,} samples are NaN or infinite")
        return found


def other_reading(recording: Recording) -> str | None:
    """Advice, if the start of the recording shows bursts when it is read in another way."""
    first = recording.tracks[0]
    if first.headerless:
        for channels in (1, 2, 3, 4):
            trial = Recording([replace(first, channels=channels)])
            if channels == first.channels or not _has_burst(trial.blocks(), channels):
                continue
            if channels > 1:
                return (
                    f"{first.blob.label} holds {channels} interleaved antennas; "
                    f"name it alone, with --antennas {channels}"
                )
            return (
                f"{first.blob.label} holds one channel, not {first.channels} interleaved ones; "
                "name a file for each antenna, or give --planar if one follows the other in it"
            )
    mirrored = (block.conj() for block in Recording(recording.tracks).blocks())
    if _has_burst(mirrored, recording.antennas):
        return "the spectrum is mirrored: I and Q were swapped, or one of them negated"
    return None


def _has_burst(blocks: Iterable[Samples], antennas: int) -> bool:
    """Whether a header decodes, which takes only one antenna."""
    decoder = BurstDecoder(max(antennas, 2), "mmse")
    for block in islice(blocks, _TRIAL_BLOCKS):
        bursts = decoder.feed(block if antennas > 1 else np.repeat(block, 2, axis=0))
        if any(burst.header_ok for burst in bursts):
            return True
    return any(burst.header_ok for burst in decoder.flush())
