# SPDX-License-Identifier: GPL-3.0-or-later
"""Each method's lost packets and wrong bits, over one pass through a recording."""

from array import array
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp.burst.heard import Heard
from ..dsp.burst.ledger import Ledger
from ..dsp.burst.pace import JITTER
from ..dsp.burst.waveform import FFT_SIZE, PREFIX
from ..dsp.tallies import ErrorTally, Estimate
from .comparison import Decoded
from .sent import Transmission

# A packet in a Rayleigh fade that damages it has about this share of its bits wrong, or fewer.
FADED = 1 / 16
UNRELATED = 1 / 4  # of the bits; two different texts differ in a third, and random bytes in half


@dataclass(frozen=True)
class Score:
    """One method's errors. A rate has the fields `value`, `low` and `high`: its 95% interval."""

    method: str
    snr_db: float
    """The recording's mean SNR, or the one to which added noise brought it."""
    packets: int
    """Those that were sent, whether they were heard or not."""
    lost: int
    inferred: int
    """Those of the lost that only timing suggests. Sequence numbers prove the rest."""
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


def bit_error_rate(counts: NDArray[np.integer], bits: int) -> Estimate:
    """From each packet's wrong bits. Packets are the samples, since errors in one come together.

    The upper limit allows for one more bad packet than was seen. A sweep takes that one to be
    wholly wrong, which would swamp the few packets of a recording. Here it is twice as bad as
    the worst, and at least as bad as a fade makes it.
    """
    tally, size, worst = ErrorTally.of(counts), bits / len(counts), int(counts.max())
    bad = max(min(2 * worst, size), FADED * size, worst)  # lengths may differ
    _, low, high = tally.estimate(bad)
    return Estimate(tally.errors / bits, low * bad / size, min(high * bad / size, 1))


class Scoring:
    """`pauses` are the samples of the signal before which the recorder left some out."""

    def __init__(
        self, methods: Sequence[str], sent: Transmission | None, pauses: Iterable[int]
    ) -> None:
        self.headers = self.bits = 0
        self.left_out: Counter[str] = Counter()
        """Bursts that are not counted: "cut" or "stranger"."""
        played = sent.round if sent else None
        self.ledger = Ledger(played)
        """Of the packets that any method delivers."""
        self._own = {method: Ledger(played) for method in methods}
        self._ledgers = [self.ledger, *self._own.values()]
        self._errors = {method: array("i") for method in methods}  # of each packet
        self._sent, self._pauses = sent, deque(pauses)
        self._index, self._among_strangers = -1, False  # as of the latest packet

    def add(self, decoded: Decoded, length: int) -> Marks | None:
        """Counts a burst, unless it is left out. The signal has had `length` samples so far."""
        burst = decoded.burst
        if not burst.header_ok:
            return None
        heard = Heard.of(burst)
        self._pass_pauses(heard.offset + JITTER)
        stop = min(self._pauses[0], length) if self._pauses else length
        if not burst.crc_ok and heard.end - FFT_SIZE - PREFIX > stop:
            self.left_out["cut"] += 1
            return None
        errors: dict[str, int] | None = {}
        if self._sent:
            errors = self._match(self._sent, decoded)
            heard = heard._replace(sequence=self._index)
        if errors is None:
            self.left_out["stranger"] += 1
            for ledger in self._ledgers:
                ledger.add_stranger(heard)
            return None

        sent, repeats = self.ledger.sent, self.ledger.repeats
        self.ledger.add(heard)
        for method, outcome in decoded.outcomes.items():
            self._own[method].add(heard if outcome.burst.crc_ok else heard._replace(digest=None))
        if self.ledger.repeats > repeats:
            return None
        self.headers += 1
        self.bits += 8 * (burst.length or 0)
        for method, count in errors.items():
            self._errors[method].append(count)
        return Marks(max(self.ledger.sent - sent - 1, 0), errors)

    def finish(self, length: int) -> None:
        """The signal has ended, after `length` samples."""
        self._pass_pauses(length)
        for ledger in self._ledgers:
            ledger.end(length)

    def is_unrelated(self) -> bool:
        """Whether no packet arrived, and the bits have nothing to do with those that were sent."""
        fewest = min(map(sum, self._errors.values()))
        return not self.ledger.packets and fewest >= UNRELATED * self.bits

    def scores(self, snr_db: float, account: Ledger) -> list[Score]:
        """Out of the packets in `account`, since a pass with added noise may hear too few."""
        scores = []
        for method, own in self._own.items():
            total, errors = max(account.sent, self.headers, own.packets), self._errors[method]
            lost = total - own.packets
            counts = method, snr_db, total, lost, min(account.inferred, lost), self.headers
            loss = packet_loss(lost, total)
            if self._sent:
                ber = bit_error_rate(np.array(errors), self.bits) if self.bits else None
                scores.append(Score(*counts, loss, self.bits, sum(errors), ber))
            else:
                scores.append(Score(*counts, loss, None, None, None))
        return scores

    def _pass_pauses(self, offset: int) -> None:
        while self._pauses and self._pauses[0] <= offset:
            pause = self._pauses.popleft()
            for ledger in self._ledgers:
                ledger.end(pause)

    def _match(self, sent: Transmission, decoded: Decoded) -> dict[str, int] | None:
        """Finds the packet that a burst is, and each method's wrong bits. None for a stranger."""
        burst = decoded.burst
        index = min(
            sent.indices(burst), key=lambda i: (i - self._index - 1) % sent.count, default=None
        )
        if burst.crc_ok:
            self._among_strangers = index is None
        if index is None:
            return None
        packet = sent.packet(index)
        errors = {m: _wrong_bits(packet, each.packet) for m, each in decoded.outcomes.items()}
        # Another file's damaged packet can have the same number and length.
        if self._among_strangers and min(errors.values()) >= UNRELATED * 8 * len(packet):
            return None
        self._index = index
        return errors


def _wrong_bits(sent: bytes, decoded: bytes) -> int:
    """A payload that the next burst cut off was not decoded at all, and counts as a guess."""
    if not decoded:
        return 4 * len(sent)
    return (int.from_bytes(sent, "big") ^ int.from_bytes(decoded, "big")).bit_count()
