"""Other ways to read a recording. Each is tried on an excerpt, and advised only if it decodes."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from ...dsp.burst import Burst, BurstDecoder
from ...dsp.methods import Method
from ...dsp.resampling import MAX_STEP, MIN_STEP
from ...dsp.signal_search import ofdm_bands, power_spectrum
from ...files.recordings.containers import Blob
from ...files.recordings.datatypes import Samples
from ...files.recordings.plain_files import read_headerless
from ...files.recordings.tracks import MAX_ANTENNAS, Recording, Track
from ...files.recordings.tuning import DEFAULT_RATE, Tuning
from .survey import Survey

_TRACKED_PPM = 100  # a clock error that needs no flag, with room to spare
_STEP_ERROR = 2e-3  # of a band that the spectrum shows
_MAX_BANDS = 6
_DATATYPES = "ci16_le", "cf32_le", "ci8", "cu8", "cf64_le", "ci16_be", "cf32_be", "cf64_be"
_REREAD_BLOCKS = 1024  # for each other reading: half a minute of a recording at 2 MS/s


@dataclass(frozen=True)
class Trial:
    """An excerpt, and the bursts with a good header that it has under a tuning."""

    samples: Samples
    tuning: Tuning
    method: Method
    tracks: list[Track]  # how the samples were read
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

    def delayed(self, antenna: int, lag: float) -> Trial:
        """With one antenna later by `lag` samples of the signal."""
        samples = self.samples.copy()
        samples[antenna] = np.roll(samples[antenna], round(lag * self.tuning.step))
        return replace(self, samples=samples).run()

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
    # It must differ by more than the decoder absorbs, or a burst at its limit could pass by luck.
    new, reach = best.tuning, 0.02 if now.resamples else 0.14
    differs = new.swap_iq != now.swap_iq or abs(new.offset - now.offset) * new.step > reach
    differs |= abs(new.step / now.step - 1) > (1e-6 * _TRACKED_PPM if best.good else _STEP_ERROR)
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

    unknown = signal_rate if exact.sample_rate else sample_rate
    for rate in dict.fromkeys(float(f"{unknown:.{digits}e}") for digits in range(6)):
        rates = (sample_rate, rate) if exact.sample_rate else (rate, DEFAULT_RATE)
        if abs(rate / unknown - 1) < _STEP_ERROR and MIN_STEP <= rates[0] / rates[1] <= MAX_STEP:
            other = trial.retuned(
                replace(exact, step=rates[0] / rates[1], offset=offset / rates[0])
            )
            does_as_well = other.bursts and other.good >= trial.good
            if does_as_well and abs(other.clock_ppm) <= _TRACKED_PPM + abs(trial.clock_ppm):
                return other
    return trial


def _better_interleaving(base: Trial) -> Trial | None:
    """The trial of the first file alone, as another number of antennas."""
    first = base.tracks[0]
    stream, trials = base.samples[: first.channels].T.ravel(), []
    for n in range(1, MAX_ANTENNAS + 1):
        if first.antennas_assumed and n != first.channels:
            samples = stream[: len(stream) // n * n].reshape(-1, n).T
            trials.append(replace(base, samples=samples, tracks=[replace(first, channels=n)]).run())
    # Every second sample of a wide recording can pass for another antenna, as far as the header.
    mending = [t for t in trials if t.mends(base) and (t.good or len(t.samples) == 1)]
    return max(mending, key=Trial.score, default=None)


def _has_image(trial: Trial) -> bool:
    """Whether the signal recurs one band further on, as it does in interleaved antennas."""
    tuning = trial.tuning
    offset = (tuning.offset + 1 / tuning.step + 0.5) % 1 - 0.5
    return tuning.step < 1.4 or bool(trial.retuned(replace(tuning, offset=offset)).bursts)


def _rearranged(base: Trial) -> Trial:
    """`base`, or its samples under the tuning or the number of antennas that mends it."""
    tuned, split = _better_tuning(base), _better_interleaving(base)
    if tuned and not (split and split.good >= tuned.good and _has_image(tuned)):
        return tuned
    return split or base


def _other_layout(tracks: list[Track]) -> Iterator[list[Track]]:
    """A lone headerless file with --planar if it was read without, and the reverse."""
    first, antennas = tracks[0], sum(track.channels for track in tracks)
    if all(track.headerless and track.blob is first.blob for track in tracks):
        with suppress(ValueError):  # a pipe, or not as many equal runs
            yield read_headerless(first.blob, first.datatype, antennas, first.antennas_assumed)


def _other_types(tracks: list[Track]) -> Iterator[list[Track]]:
    """With each other --format, which holds for headerless files and for SigMF."""
    if all(track.headerless or track.first_index is not None for track in tracks):
        tracks = [_start_of(track) if track.blob.is_pipe else track for track in tracks]
        for datatype in _DATATYPES:
            if datatype != tracks[0].datatype:
                yield [replace(track, datatype=datatype, sha512=None) for track in tracks]


def _start_of(pipe: Track) -> Track:
    raw = pipe.blob.head(pipe.blob.size)
    blob = Blob(pipe.blob.label, pipe.blob.path, len(raw), partial(io.BytesIO, raw))
    return replace(pipe, blob=blob, spans=[(0, len(raw))])


def _reread(base: Trial, readings: Iterator[list[Track]]) -> Iterator[Trial]:
    """The trial of each reading's loudest stretch."""
    for tracks in readings:
        survey = Survey(len(base.samples))
        for block in islice(Recording(tracks).blocks(), _REREAD_BLOCKS):
            survey.add(block)
        for samples in survey.excerpts():
            yield replace(base, samples=samples, tracks=tracks).run()


def _other_readings(base: Trial, rereads: bool) -> Iterator[Trial]:
    if rereads:  # first, since each half of an interleaved file also decodes, at twice the rate
        yield from (trial for trial in _reread(base, _other_layout(base.tracks)) if trial.good)
    yield _rearranged(base)
    if rereads:
        retyped = _reread(base, _other_types(base.tracks))
        yield from retyped if base.bursts else map(_rearranged, retyped)


def better_reading(base: Trial, rereads: bool) -> Trial | None:
    """The trial that best mends `base`, if any does. Only with `rereads` is the file read anew."""
    best = base
    with np.errstate(all="ignore"):
        for trial in _other_readings(base, rereads):
            if trial.mends(base):
                best = max(best, trial, key=Trial.score)
            if best is not base and 2 * best.good > len(best.bursts):
                break
    return None if best is base else best
