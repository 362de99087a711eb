"""The bursts of a recording, counted, and what their order and timing show."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...dsp.burst import Burst, modulate_burst

SEQUENCES = 1 << 16  # all that a burst with a failed CRC may know of its number
_REMEMBERED = 4096  # bursts
_MAX_SLIPS = 64


@dataclass(frozen=True)
class Slip:
    """Antenna `late` has each burst `samples` after antenna `early`, from `offset` on."""

    samples: int
    early: int
    late: int
    offset: int


@dataclass(frozen=True)
class _Sighting:
    offset: int
    antennas: frozenset[int]
    crc_ok: bool
    since: int  # the start of the failures that led up to it


class Ledger:
    """Offsets and lengths are in samples of the signal."""

    def __init__(self) -> None:
        self.good = self.bad_headers = self.bad_payloads = self.newer = 0
        self.snr_sum = 0.0
        self.failed: deque[Burst] = deque(maxlen=32)
        """The latest bursts with a bad header or payload."""
        self.slips: Counter[Slip] = Counter()
        """For each, the bursts that were found a second time, on other antennas."""
        self.drops: Counter[str] = Counter()
        """The "places" where bursts come too early, and the "samples" that are missing there."""
        self.first_drop = 0
        self.first_good: int | None = None
        self.failing_since: int | None = None
        """Where the failures since the last good burst began."""
        self._sightings: dict[tuple[int, int | None], _Sighting] = {}
        self._previous: Burst | None = None
        self._periods: deque[int] = deque(maxlen=2)

    @property
    def headers(self) -> int:
        """The bursts whose header was read."""
        return self.good + self.bad_payloads

    @property
    def failures(self) -> int:
        """The bursts that gave no payload."""
        return self.bad_headers + self.bad_payloads

    def add(self, burst: Burst) -> bool:
        """Count a burst; False if it is a second sighting that brings nothing new."""
        if not burst.header_ok:
            self.bad_headers += 1
            self.newer += burst.unknown_version
        elif (first := self._earlier_sighting(burst)) is not None:
            if not burst.crc_ok:
                return False
            self.good += not first.crc_ok
            self.bad_payloads -= not first.crc_ok
        else:
            self.good += burst.crc_ok
            self.bad_payloads += not burst.crc_ok
            self.snr_sum += burst.snr_db
            self._check_timing(burst)
        if burst.crc_ok:
            self.first_good = burst.offset if self.first_good is None else self.first_good
            self.failing_since = None
        else:
            self.failed.append(burst)
            self.failing_since = self._since(burst)
        return True

    def _since(self, burst: Burst) -> int:
        return burst.offset if self.failing_since is None else self.failing_since

    def _earlier_sighting(self, burst: Burst) -> _Sighting | None:
        """Antennas that are out of step have the same burst at different times."""
        key = ((burst.sequence or 0) % SEQUENCES, burst.length)
        antennas = frozenset(np.flatnonzero(antenna_snr(burst) > 2).tolist())
        first = self._sightings.pop(key, None)
        if first and first.antennas and antennas and first.antennas.isdisjoint(antennas):
            lag = burst.offset - first.offset
            slip = Slip(lag, min(first.antennas), min(antennas), first.since)
            slip = next((known for known in self.slips if abs(known.samples - lag) <= 4), slip)
            if slip in self.slips or len(self.slips) < _MAX_SLIPS:
                self.slips[slip] += 1
            self._sightings[key] = replace(
                first, antennas=first.antennas | antennas, crc_ok=first.crc_ok or burst.crc_ok
            )
            return first
        self._sightings[key] = _Sighting(burst.offset, antennas, burst.crc_ok, self._since(burst))
        if len(self._sightings) > _REMEMBERED:
            del self._sightings[next(iter(self._sightings))]
        return None

    def _check_timing(self, burst: Burst) -> None:
        """Notes a burst, after a loss, that comes before the transmitter can have sent it."""
        previous, self._previous = self._previous, burst
        if previous is None or (burst.length or 0) > (previous.length or 0):
            return
        count = ((burst.sequence or 0) - (previous.sequence or 0)) % SEQUENCES
        elapsed = burst.offset - previous.offset
        if count == 1 and previous.crc_ok:
            self._periods.append(elapsed)
        elif 0 < count < _REMEMBERED:
            steady = len(self._periods) == 2 and max(self._periods) - min(self._periods) <= 2
            missing = count * (self._periods[0] if steady else samples_in(previous)) - elapsed
            if missing > 8 + 2 * count:
                self.first_drop = self.first_drop if self.drops else previous.offset
                self.drops.update(places=1, samples=missing)


def antenna_snr(burst: Burst) -> NDArray[np.float64]:
    """Each antenna's signal over its noise; 0 for one that has neither."""
    with np.errstate(all="ignore"):
        power = np.einsum("urt,urt->r", burst.H, burst.H.conj(), dtype=complex).real / len(burst.H)
        return np.nan_to_num(power / burst.noise_var)


def samples_in(burst: Burst, length: int | None = None) -> int:
    """The length of a burst whose header was read, or of one like it with `length` bytes."""
    return modulate_like(burst, bytes(length)).shape[1] if length else burst.samples or 0


def modulate_like(burst: Burst, payload: bytes) -> NDArray[np.complex64]:
    """A new burst in the format of one whose header was read."""
    assert burst.order and burst.code and burst.group and burst.precoder
    return modulate_burst(
        payload, 0, burst.order, burst.code, burst.group, burst.precoder, burst.retrain or 0
    )
