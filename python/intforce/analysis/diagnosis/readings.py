"""Other ways to read an excerpt, each tried by decoding it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.burst import Burst, BurstDecoder
from ...dsp.resampling import MAX_STEP, MIN_STEP
from ...dsp.signal_search import ofdm_bands, power_spectrum
from ...files.recordings.datatypes import Samples
from ...files.recordings.tracks import MAX_ANTENNAS, Recording
from ...files.recordings.tuning import DEFAULT_RATE, Tuning, hertz

_TRACKED_PPM = 100  # a clock error that needs no flag, with room to spare
_MAX_BANDS = 6


@dataclass(frozen=True)
class Trial:
    """An excerpt, and the bursts with a good header that it has under a tuning."""

    samples: Samples
    tuning: Tuning
    method: str
    bursts: tuple[Burst, ...] = ()
    headless: tuple[Burst, ...] = ()  # those whose header failed

    def run(self) -> Trial:
        """Decode. A header takes only one antenna, so a lone one is joined by a dead one."""
        signal = self.signal()
        signal = signal if len(signal) > 1 else np.pad(signal, ((0, 1), (0, 0)))
        decoder = BurstDecoder(len(signal), self.method)
        decoder.preview(signal)
        found = decoder.feed(signal) + decoder.flush()
        read, headless = (tuple(b for b in found if b.header_ok == ok) for ok in (True, False))
        return replace(self, bursts=read, headless=headless)

    def signal(self) -> Samples:
        """The samples as the decoder gets them, which the bursts' offsets count."""
        return np.hstack(list(self.tuning.apply([self.samples], len(self.samples))))

    def samples_of(self, burst: Burst, start: int, stop: int) -> Samples:
        """As they were recorded, from `start` after the burst's start to `stop` after its end."""
        ends = burst.offset + np.array([start, (burst.samples or 0) + stop])
        return self.samples[:, slice(*(ends.clip(0) * self.tuning.step).astype(int))]

    def retuned(self, tuning: Tuning) -> Trial:
        return replace(self, tuning=tuning).run()

    @property
    def good(self) -> int:
        return sum(burst.crc_ok for burst in self.bursts)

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
            return self.good > other.good + max(lost / 2, other.good > 0)  # one may be luck
        return len(self.bursts) > 3 * len(other.bursts)


def _better_tuning(base: Trial) -> Trial | None:
    """The trial of another rate, offset or order of I and Q, if there is one that mends `base`."""
    now = base.tuning
    if base.bursts and abs(base.clock_ppm) < 60 and abs(base.bursts[0].carrier_offset) < 0.025:
        return None  # the headers show that the tuning is right
    plain = [replace(now, swap_iq=not now.swap_iq), Tuning(now.sample_rate)]
    best = max((base.retuned(t) for t in plain if t != now), key=Trial.score)
    if best.mends(base) and best.good == len(best.bursts):
        return best
    for band in ofdm_bands(power_spectrum(base.samples))[:_MAX_BANDS]:
        for sign in (1, -1):
            trial = base.retuned(Tuning(now.sample_rate, band.step, sign * band.offset, sign < 0))
            if trial.bursts:
                best = max(best, _rounded(_refined(trial)), key=Trial.score)
                break
    if best.mends(base) and 0 < abs(best.tuning.step / now.step - 1) < 0.01:
        same_rate = best.retuned(replace(best.tuning, step=now.step))
        best = best if best.mends(same_rate) else same_rate
    # It must differ by more than the decoder absorbs, or a burst at its limit could pass by luck.
    new, reach = best.tuning, 0.02 if now.resamples else 0.14
    differs = new.swap_iq != now.swap_iq or abs(new.offset - now.offset) * new.step > reach
    differs |= abs(new.step / now.step - 1) > (1e-6 * _TRACKED_PPM if best.good else 2e-3)
    return best if differs and best.mends(base) else None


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
    for _ in range(3):
        trial = best
        if abs(trial.clock_ppm) >= 20 and (closer := faster_by(trial.clock_ppm)).bursts:
            best = closer if closer.good >= trial.good else trial
    return best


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


def _better_interleaving(base: Trial, channels: int) -> Trial | None:
    """The trial of the first `channels` antennas, which are one file's, as another number."""
    stream = base.samples[:channels].T.ravel()
    trials = [
        replace(base, samples=stream[: len(stream) // n * n].reshape(-1, n).T).run()
        for n in range(1, MAX_ANTENNAS + 1)
        if n != channels
    ]
    # Every second sample of a wide recording can pass for another antenna, as far as the header.
    mending = [t for t in trials if t.mends(base) and (t.good or len(t.samples) == 1)]
    return max(mending, key=Trial.score, default=None)


def _has_image(trial: Trial) -> bool:
    """Whether the signal recurs one band further on, as it does in interleaved antennas."""
    tuning = trial.tuning
    offset = (tuning.offset + 1 / tuning.step + 0.5) % 1 - 0.5
    return tuning.step < 1.4 or bool(trial.retuned(replace(tuning, offset=offset)).bursts)


def other_reading(base: Trial, recording: Recording) -> str | None:
    """The flags under which the excerpt decodes, if there are any."""
    tuned, first = _better_tuning(base), recording.tracks[0]
    split = _better_interleaving(base, first.channels) if first.antennas_assumed else None
    if tuned and not (split and split.good >= tuned.good and _has_image(tuned)):
        return _advice(tuned.tuning, base.tuning, recording)
    if split is None:
        return None
    if (count := len(split.samples)) > 1:
        alone = "name it alone, with" if len(recording.tracks) > 1 else "give"
        return f"{first.blob.label} holds {count} interleaved antennas; {alone} --antennas {count}"
    return (
        f"{first.blob.label} holds one channel, not {first.channels} interleaved ones; "
        "name a file for each antenna, or give --planar if one follows the other in it"
    )


def _advice(tuning: Tuning, present: Tuning, recording: Recording) -> str:
    """What the tuning says of the recording, and all the flags that it takes."""
    rate = tuning.sample_rate or DEFAULT_RATE * tuning.step
    asks = {
        f"--sample-rate {hertz(rate)}": tuning.resamples and rate != recording.sample_rate,
        f"--signal-rate {hertz(rate / tuning.step)}": tuning.step != 1,
        f"--offset {hertz(tuning.offset * rate)}": tuning.offset,
        "--swap-iq": tuning.swap_iq,
    }
    says = {
        f"the recording has {tuning.step:.6g} times the signal's rate": tuning.step != 1,
        "the signal is off centre": tuning.offset,
        "the spectrum is mirrored, as when I and Q were swapped": tuning.swap_iq,
    }
    flags, facts = ([text for text, holds in each.items() if holds] for each in (asks, says))
    if not flags:
        return "the recording decodes as it is; drop --signal-rate, --offset and --swap-iq"
    advice = f"{', and '.join(facts)}; use {' '.join(flags)}"
    advice += " in place of the present flags" * bool(present.resamples or present.swap_iq)
    is_guess = tuning.resamples and not tuning.sample_rate
    return advice + " (or the true rates, in the same proportion)" * bool(is_guess)
