"""Other ways to read an excerpt, each tried by decoding it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.burst import Burst, BurstDecoder
from ...dsp.resampling import MAX_STEP, MIN_STEP
from ...dsp.signal_search import ofdm_bands, power_spectrum
from ...files.recordings.datatypes import Samples
from ...files.recordings.tracks import MAX_ANTENNAS
from ...files.recordings.tuning import DEFAULT_RATE, Tuning
from .ledger import SEQUENCES, Slip

_TRACKED_PPM = 100  # a clock error that needs no flag, with room to spare
_MAX_BANDS = 6


@dataclass(frozen=True)
class Trial:
    """An excerpt, and the bursts with a good header that it has under a tuning."""

    samples: Samples
    tuning: Tuning
    method: str
    bursts: tuple[Burst, ...] = ()

    def run(self) -> Trial:
        """Decode. A header takes only one antenna, so a lone one is joined by a dead one."""
        signal = self.signal()
        signal = signal if len(signal) > 1 else np.pad(signal, ((0, 1), (0, 0)))
        decoder = BurstDecoder(len(signal), self.method)
        decoder.preview(signal)
        found = decoder.feed(signal) + decoder.flush()
        return replace(self, bursts=tuple(burst for burst in found if burst.header_ok))

    def signal(self) -> Samples:
        """The samples as the decoder gets them, which the bursts' offsets count."""
        return np.hstack(list(self.tuning.apply([self.samples], len(self.samples))))

    def retuned(self, tuning: Tuning) -> Trial:
        return replace(self, tuning=tuning).run()

    @property
    def good(self) -> int:
        return sum(burst.crc_ok for burst in self.bursts)

    @property
    def score(self) -> tuple[int, int]:
        return self.good, len(self.bursts)

    @property
    def clock_ppm(self) -> float:
        """By the longest bursts, since short ones understate it."""
        longest = max(burst.length or 0 for burst in self.bursts)
        return float(np.median([b.clock_offset_ppm for b in self.bursts if b.length == longest]))

    def mends(self, other: Trial) -> bool:
        """Whether this gets most of what `other` loses, or headers where that has next to none."""
        lost = max(len(self.bursts), len(other.bursts)) - other.good
        if self.good or other.good:
            return self.good > other.good + lost / 2
        return len(self.bursts) > 3 * len(other.bursts)


def better_tuning(base: Trial) -> Trial | None:
    """The trial of another rate, offset or order of I and Q, if there is one that mends `base`."""
    now = base.tuning
    plain = [replace(now, swap_iq=not now.swap_iq), Tuning(now.sample_rate)]
    best = max((base.retuned(t) for t in plain if t != now), key=lambda trial: trial.score)
    if best.mends(base) and best.good == len(best.bursts):
        return best
    for band in ofdm_bands(power_spectrum(base.samples))[:_MAX_BANDS]:
        for sign in (1, -1):
            trial = base.retuned(Tuning(now.sample_rate, band.step, sign * band.offset, sign < 0))
            if trial.bursts:
                best = max(best, _rounded(_refined(trial)), key=lambda trial: trial.score)
                break
    if best.mends(base) and 0 < abs(best.tuning.step / now.step - 1) < 0.01:
        same_rate = best.retuned(replace(best.tuning, step=now.step))
        best = best if best.mends(same_rate) else same_rate
    return best if best.mends(base) and _differs(best.tuning, now) else None


def _refined(trial: Trial) -> Trial:
    """Takes out the errors of carrier and clock that the decoder measures."""
    tuning = trial.tuning
    carrier = float(np.median([burst.carrier_offset for burst in trial.bursts])) / tuning.step
    tuning = replace(tuning, offset=(tuning.offset + carrier + 0.5) % 1 - 0.5)

    def faster_by(ppm: float) -> Trial:
        step = min(max(trial.tuning.step * (1 + 1e-6 * ppm), MIN_STEP), MAX_STEP)
        return trial.retuned(replace(tuning, step=step))

    # The first estimate can be further off than the decoder follows.
    best = trial
    for ppm in (0, 400, -400, 800, -800, 1200, -1200):
        other = faster_by(ppm)
        best = other if other.bursts and (ppm == 0 or other.good > best.good) else best
        if best.good == len(best.bursts):
            break
    trial = best
    for _ in range(3):
        if abs(trial.clock_ppm) < 20:
            break
        closer = faster_by(trial.clock_ppm)
        if not closer.bursts or closer.good < trial.good:
            break
        trial = closer
    return trial


def _rounded(trial: Trial) -> Trial:
    """The same with the roundest numbers of hertz that do as well."""
    exact = trial.tuning
    sample_rate = exact.sample_rate or DEFAULT_RATE * exact.step
    signal_rate = sample_rate / exact.step
    grid = 10.0 ** np.floor(np.log10(signal_rate / 100))
    offset = round(exact.offset * sample_rate / grid) * grid
    offset = offset if abs(offset) > 0.01 * signal_rate else 0.0

    def with_rate(rate: float) -> Trial | None:
        rates = (sample_rate, rate) if exact.sample_rate else (rate, DEFAULT_RATE)
        step = rates[0] / rates[1]
        if not MIN_STEP <= step <= MAX_STEP:
            return None
        other = trial.retuned(replace(exact, step=step, offset=offset / rates[0]))
        return other if other.bursts and other.good >= trial.good else None

    unknown = signal_rate if exact.sample_rate else sample_rate
    tried: set[float] = set()
    for digits in range(6):
        unit = 10.0 ** (np.floor(np.log10(unknown)) - digits)
        near = {float(unit * way(unknown / unit)) for way in (np.floor, np.ceil)} - tried
        near = {rate for rate in near if abs(rate / unknown - 1) < 2e-3}
        tried |= near
        trials = filter(None, map(with_rate, sorted(near)))
        best = min(trials, key=lambda other: abs(other.clock_ppm), default=None)
        if best and abs(best.clock_ppm) <= _TRACKED_PPM + abs(trial.clock_ppm):
            return best
    return trial


def _differs(new: Tuning, old: Tuning) -> bool:
    """By more than the decoder absorbs; otherwise a burst at its limit could pass by luck."""
    reach = 0.02 if old.resamples else 0.14
    return (
        new.swap_iq != old.swap_iq
        or abs(new.step / old.step - 1) > 1e-6 * _TRACKED_PPM
        or abs(new.offset - old.offset) * new.step > reach
    )


def better_interleaving(base: Trial, channels: int) -> Trial | None:
    """The trial of the first `channels` antennas, which are one file's, as another number."""
    stream = base.samples[:channels].T.ravel()
    trials = [
        replace(base, samples=stream[: len(stream) // n * n].reshape(-1, n).T).run()
        for n in range(1, MAX_ANTENNAS + 1)
        if n != channels
    ]
    # Every second sample of a wide recording can pass for another antenna, as far as the header.
    mending = [t for t in trials if t.mends(base) and (t.good or len(t.samples) == 1)]
    return max(mending, key=lambda trial: trial.score, default=None)


def has_image(trial: Trial) -> bool:
    """Whether the signal recurs one band further on, as it does in interleaved antennas."""
    tuning = trial.tuning
    offset = (tuning.offset + 1 / tuning.step + 0.5) % 1 - 0.5
    return tuning.step < 1.4 or bool(trial.retuned(replace(tuning, offset=offset)).bursts)


def misalignment(base: Trial) -> Slip | None:
    """How far two antennas are apart, by the headers that each has alone, if closing it helps."""
    alone = [replace(base, samples=row[None]).run().bursts for row in base.samples]
    offsets = [{(burst.sequence or 0) % SEQUENCES: burst.offset for burst in own} for own in alone]
    leader = max(range(len(alone)), key=lambda r: len(offsets[r]))
    for r, own in enumerate(offsets):
        pairs = [(at, own[key] - at) for key, at in offsets[leader].items() if key in own]
        apart = [(at, lag) for at, lag in pairs if abs(lag) > 8]
        if not apart:
            continue
        lag = Counter(lag for _, lag in apart).most_common(1)[0][0]
        start = min(at + min(lag, 0) for at, own_lag in apart if abs(own_lag - lag) <= 4)
        tail = base.samples[:, max(int((start - 100) * base.tuning.step), 0) :]
        closed = tail.copy()
        closed[r] = np.roll(closed[r], -round(lag * base.tuning.step))
        if replace(base, samples=closed).run().good > replace(base, samples=tail).run().good:
            return Slip(abs(lag), *((leader, r) if lag > 0 else (r, leader)), start)
    return None
