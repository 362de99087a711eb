"""The bursts of a recording, counted, and what their order and timing show."""

from __future__ import annotations

from collections import deque

from ...dsp.burst import Burst
from ...files.recordings.tuning import Tuning
from ..measurements import OPENING, SEQUENCES, Real, power, whitened
from ..timing import lags_between
from .signs import Sign, are_rivals, late

_REMEMBERED = 4096  # bursts


class Ledger:
    """Offsets and lengths are in samples of the signal."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self.snr_sum = tuning, 0.0
        self.good = self.bad_headers = self.bad_payloads = self.newer = 0
        self.failed: deque[Burst] = deque(maxlen=32)  # the latest with a bad header or payload
        self.late: deque[Sign] = deque(maxlen=32)  # the latest that came again by other antennas
        self.skipped = False  # whether numbers are missing before the latest header's
        self._sightings: dict[tuple[int, int | None], tuple[int, Real, bool]] = {}
        self._previous: Burst | None = None
        self._periods: deque[int] = deque(maxlen=2)
        self._drops = self._dropped = self._first_drop = self._rivals = self._since = 0

    @property
    def headers(self) -> int:
        return self.good + self.bad_payloads

    @property
    def failures(self) -> int:
        return self.bad_headers + self.bad_payloads

    def add(self, burst: Burst) -> bool:
        """Count a burst; False if it is a second sighting that brings nothing new."""
        if not burst.header_ok:
            self.bad_headers += 1
            self.newer += burst.unknown_version
        elif (was_good := self._earlier_sighting(burst)) is not None:
            if not burst.crc_ok:
                return False
            self.good += not was_good
            self.bad_payloads -= not was_good
        else:
            self.good += burst.crc_ok
            self.bad_payloads += not burst.crc_ok
            self.snr_sum += burst.snr_db
            self._check_timing(burst)
        if not burst.crc_ok:
            self.failed.append(burst)
        self._since = 0 if burst.crc_ok else self._since or burst.offset
        return True

    def failing_since(self) -> str:
        return f"about {self._place(self._since)}" if self.good and self._since else "the start"

    def dropped(self) -> str | None:
        """A sentence, if enough bursts came before the transmitter can have sent them."""
        if not self._drops or 4 * self._drops < self.bad_payloads or self._rivals > 1:
            return None
        return (
            f"the recorder dropped at least {round(self._dropped * self.tuning.step):,} samples, "
            + ("soon" if self._drops == 1 else f"in {self._drops:,} places")
            + f" after {self._place(self._first_drop)}, unless the transmitter skipped them; "
            "record at a lower rate or to a faster disk, or send with --repeat"
        )

    def _place(self, offset: int) -> str:
        sample, rate = offset * self.tuning.step, self.tuning.sample_rate
        return f"sample {round(sample):,}" + (f" ({sample / rate:.4g} s)" if rate else "")

    def _earlier_sighting(self, burst: Burst) -> bool | None:
        """Whether it was intact, if the burst came before by other antennas of either end."""
        key, snr = ((burst.sequence or 0) % SEQUENCES, burst.length), power(whitened(burst), 0)
        offset, before, was_good = self._sightings.pop(key, (0, snr, False))
        if sign := late(lags_between(before, snr, burst.offset - offset)):
            self.late.append(sign)
            self._sightings[key] = offset, before + snr, was_good or burst.crc_ok
            return was_good
        self._sightings[key] = burst.offset, snr, burst.crc_ok
        if len(self._sightings) > _REMEMBERED:
            del self._sightings[next(iter(self._sightings))]
        return None

    def _check_timing(self, burst: Burst) -> None:
        last, self._previous = self._previous, burst
        count = ((burst.sequence or 0) - (last.sequence or 0 if last else -1)) % SEQUENCES
        self.skipped = count != 1
        # Another transmitter's numbers say nothing of this one's.
        if last and (
            are_rivals(burst, last) or (burst.order, burst.code) != (last.order, last.code)
        ):
            self._rivals += 1
        elif last and count == 1 and last.crc_ok:
            self._periods.append(burst.offset - last.offset)
        elif last and 0 < count < _REMEMBERED and len(span(burst)) <= len(span(last)):
            steady = len(self._periods) == 2 and max(self._periods) - min(self._periods) <= 2
            due = last.offset + count * (self._periods[0] if steady else len(span(last)))
            if due - burst.offset > 8 + 2 * count:
                self._first_drop = self._first_drop if self._drops else last.offset
                self._drops, self._dropped = self._drops + 1, self._dropped + due - burst.offset


def span(burst: Burst) -> range:
    """The samples of the signal that a burst is known to take."""
    return range(burst.offset, burst.offset + (burst.samples or OPENING))
