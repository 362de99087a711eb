# SPDX-License-Identifier: GPL-3.0-or-later
"""Each method's lost packets and wrong bits, over one pass through a recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..dsp.burst import Burst
from ..dsp.burst.loss import LossCounter
from ..dsp.burst.waveform import FFT_SIZE, PREFIX
from ..dsp.tallies import ErrorTally, Estimate
from .measurements import SEQUENCES
from .sent import Playback, Transmission
from .stages import Decoded

_ONES = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1)


@dataclass(frozen=True)
class Score:
    """One method's errors. A rate has the fields `value`, `low` and `high`: its 95% interval."""

    method: str
    snr_db: float
    """The recording's mean SNR, or the one to which added noise brought it."""
    packets: int
    """Those known to have been sent, whether they were heard or not."""
    lost: int
    headers: int
    """The packets whose header arrived. Theirs are the bits that are counted."""
    loss: Estimate
    bits: int | None
    """This and the next two are None without the transmitter's recording."""
    bit_errors: int | None
    ber: Estimate | None


@dataclass(frozen=True)
class Marks:
    """How one burst counted."""

    unheard: int
    """Packets that were sent since the burst before it, and whose header did not arrive."""
    bit_errors: dict[str, int]


def packet_loss(lost: int, packets: int) -> Estimate:
    return ErrorTally(packets, lost, lost).estimate(1)


@dataclass(frozen=True)
class BitErrors:
    """Wrong bits, counted packet by packet."""

    tally: ErrorTally = field(default_factory=ErrorTally)
    damaged: int = 0
    """The packets with any."""
    worst: int = 0

    @classmethod
    def of(cls, counts: NDArray[np.integer]) -> BitErrors:
        return cls(ErrorTally.of(counts), int(np.count_nonzero(counts)), int(counts.max()))

    def with_packet(self, count: int) -> BitErrors:
        tally = self.tally + ErrorTally(1, count, count**2)
        return BitErrors(tally, self.damaged + (count > 0), max(self.worst, count))

    def rate(self, bits: int) -> Estimate:
        """The interval's samples are packets, because the errors in one are not independent.

        Its upper limit allows for one more bad packet than was seen. A sweep takes that one to be
        wholly wrong, which would swamp the few packets of a recording. Here it is worse than the
        worst by a margin that shrinks as more damaged packets show how bad they get.
        """
        size = bits / self.tally.blocks
        bad = min(2 * self.worst + size / (1 + self.damaged), size)
        bad = max(bad, self.worst)  # packets may differ in length
        _, low, high = self.tally.estimate(bad)
        return Estimate(self.tally.errors / bits, low * bad / size, min(high * bad / size, 1))


class Scoring:
    def __init__(self, methods: Sequence[str], sent: Transmission | None) -> None:
        self.headers = self.bits = self.unheard = self.unheard_at_ends = 0
        self.left_out: Counter[str] = Counter()
        """Bursts that are not counted: "header", "cut", "twice" or "stranger"."""
        self._playback = sent and Playback(sent)
        self._counter = LossCounter()
        self._intact = dict.fromkeys(methods, 0)
        self._errors = dict.fromkeys(methods, BitErrors())
        self._last: Burst | None = None

    @property
    def packets(self) -> int:
        return self.headers + self.unheard

    def add(self, decoded: Decoded, length: int) -> Marks | None:
        """Counts a burst, unless it is left out. The signal has had `length` samples so far."""
        burst = decoded.burst
        if reason := self._reason_to_skip(burst, length):
            self.left_out[reason] += 1
            return None
        if self._playback:
            if (placed := self._playback.place(burst)) is None:
                self.left_out["stranger"] += 1
                return None
            packet, unheard = placed
            errors = {m: _wrong_bits(packet, each.packet) for m, each in decoded.outcomes.items()}
            self.bits += 8 * len(packet)
            self.unheard_at_ends += unheard * (not self.headers)
        else:
            self._counter.add(burst.sequence or 0, burst.crc_ok, burst.offset)
            unheard, errors = (
                max(self._counter.packets + self._counter.missed - 1 - self.packets, 0),
                {},
            )
        self._last = burst
        self.headers += 1
        self.unheard += unheard
        for method, outcome in decoded.outcomes.items():
            self._intact[method] += outcome.burst.crc_ok
        for method, count in errors.items():
            self._errors[method] = self._errors[method].with_packet(count)
        return Marks(unheard, errors)

    def finish(self, length: int) -> None:
        """The signal has ended, after `length` samples."""
        rest = self._playback.unheard_at_end(length) if self._playback else 0
        self.unheard += rest
        self.unheard_at_ends += rest

    def scores(self, snr_db: float, packets: int) -> list[Score]:
        """Out of `packets`, since a pass with added noise may hear too little to count them."""
        scores = []
        for method, intact in self._intact.items():
            total, errors = max(packets, self.headers), self._errors[method]
            counts = method, snr_db, total, total - intact, self.headers
            loss = packet_loss(total - intact, total)
            if self._playback:
                ber = errors.rate(self.bits) if self.bits else None
                scores.append(Score(*counts, loss, self.bits, errors.tally.errors, ber))
            else:
                scores.append(Score(*counts, loss, None, None, None))
        return scores

    def _reason_to_skip(self, burst: Burst, length: int) -> str | None:
        if not burst.header_ok:
            return "header"
        if not burst.crc_ok and burst.offset + (burst.samples or 0) - FFT_SIZE - PREFIX > length:
            return "cut"
        if last := self._last:  # an antenna that is late at either end repeats each burst
            same = ((burst.sequence or 0) - (last.sequence or 0)) % SEQUENCES == 0
            if same and burst.offset < last.offset + (last.samples or 0) - FFT_SIZE:
                return "twice"
        return None


def _wrong_bits(sent: bytes, decoded: bytes) -> int:
    """A payload that the next burst cut off was not decoded at all, and counts as a guess."""
    if not decoded:
        return 4 * len(sent)
    return int(_ONES[np.frombuffer(sent, np.uint8) ^ np.frombuffer(decoded, np.uint8)].sum())
