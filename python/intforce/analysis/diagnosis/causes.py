"""The checks in their order, from the plainest cause on, and the words for what they find."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...dsp.burst import Burst
from ...dsp.signal_search import is_flat, power_spectrum
from ...files.recordings.formats import format_hint
from ...files.recordings.tracks import Recording
from ...files.recordings.tuning import DEFAULT_RATE, Tuning, hertz
from . import link, readings
from .ledger import Ledger, Slip, samples_in
from .readings import Trial
from .survey import Survey

_PREAMBLE_AND_HEADER = 640  # samples


class Diagnosis:
    """Of a pass over `recording` that `survey` and `ledger` have watched."""

    def __init__(
        self, recording: Recording, tuning: Tuning, method: str, survey: Survey, ledger: Ledger
    ) -> None:
        self._recording, self._tuning, self._method = recording, tuning, method
        self._survey, self._ledger = survey, ledger
        self._excerpts = survey.excerpts()

    def cause(self) -> str | None:
        """The first that the samples bear out."""
        return next(filter(None, self._causes()), None)

    def unknown(self) -> str:
        """What there is to say when no cause is borne out."""
        ledger = self._ledger
        if ledger.bad_payloads:
            seen = "headers decode and payloads fail, which noise alone does not explain"
        elif ledger.bad_headers:
            seen = "where bursts seem to start, no header decodes"
        elif ledger.good:
            seen = "no burst was found where the missing packets belong"
        else:
            seen = "no burst was found, at this or another rate and offset"
        return f"{seen}; the cause is unknown"

    def _causes(self) -> Iterator[str | None]:
        ledger, tracks = self._ledger, self._recording.tracks
        hints = (format_hint(track) for track in tracks if track.headerless and not ledger.good)
        if not ledger.headers:
            yield from hints
        if ledger.newer > ledger.failures / 2:
            yield "the bursts are in a newer format; update gr-intforce"
        yield self._too_short()
        yield self._survey.antenna_fault()
        yield self._holes()
        yield self._repeated_slip()
        trials = [Trial(e.samples, self._tuning, self._method).run() for e in self._excerpts]
        for excerpt, trial in zip(self._excerpts, trials, strict=True):
            if slip := readings.misalignment(trial):
                yield self._slip(slip, excerpt.start)
            yield self._other_reading(trial)
        yield from hints
        yield self._drops()
        yield from map(link.clipping, trials)
        if failed := [burst for burst in ledger.failed if burst.header_ok]:
            if distorted := any(link.distortion_db(trial) > 6 for trial in trials[:1]):
                yield from map(link.moving_channel, trials)
            loss = ledger.bad_payloads / ledger.headers
            mixing = link.noise_mixing(trials[0]) if trials else None
            yield link.weak_link(failed, loss, self._method, distorted, mixing)
        yield from map(link.moving_channel, trials)
        if not ledger.headers:
            yield self._faint(trials)

    def _too_short(self) -> str | None:
        """If there is no room for a burst, or for the only one that was found."""
        ledger, length = self._ledger, self._survey.samples / self._tuning.step
        if length < _PREAMBLE_AND_HEADER:
            return f"the recording is cut: its {self._survey.samples} samples cannot hold a burst"
        if ledger.failures == 1 and not ledger.good and _span(ledger.failed[0]).stop > length:
            return "the recording is cut: it ends in the middle of a burst"
        return None

    def _holes(self) -> str | None:
        """If most failed bursts, or the whole recording, have samples that are not finite."""
        survey, step = self._survey, self._tuning.step
        spans = [(s.start * step, s.stop * step) for s in map(_span, self._ledger.failed)]
        hit = sum(any(a < h.stop and h.start < b for h in survey.holes) for a, b in spans)
        if 2 * hit > len(spans) or (not spans and survey.not_finite > 160):
            return f"{survey.not_finite:,} samples are NaN or infinite"
        return None

    def _repeated_slip(self) -> str | None:
        """If the same distance lies between the two sightings of several bursts."""
        slips = self._ledger.slips
        if not slips or max(slips.values()) < 2 or 4 * slips.total() < self._ledger.bad_payloads:
            return None
        return self._slip(next(slip for slip, count in slips.items() if count > 1))

    def _slip(self, slip: Slip, origin: int = 0) -> str:
        ledger, step = self._ledger, self._tuning.step
        start = origin + slip.offset * step
        if ledger.failing_since is not None:
            start = min(start, ledger.failing_since * step)
        ever_aligned = ledger.first_good is not None and ledger.first_good * step < start
        where = f"about {self._place(start)}" if ever_aligned else "the start"
        return (
            f"the antennas are {round(slip.samples * step):,} samples apart from {where}, with "
            f"antenna {slip.early} ahead of antenna {slip.late}; "
            "record them as one stream, which starts and overflows as one"
        )

    def _other_reading(self, base: Trial) -> str | None:
        tuned, first = readings.better_tuning(base), self._recording.tracks[0]
        split = (
            readings.better_interleaving(base, first.channels) if first.antennas_assumed else None
        )
        if tuned and not (split and split.good >= tuned.good and readings.has_image(tuned)):
            return self._advice(tuned.tuning)
        if split is None:
            return None
        if (count := len(split.samples)) > 1:
            alone = "name it alone, with" if len(self._recording.tracks) > 1 else "give"
            return (
                f"{first.blob.label} holds {count} interleaved antennas; {alone} --antennas {count}"
            )
        return (
            f"{first.blob.label} holds one channel, not {first.channels} interleaved ones; "
            "name a file for each antenna, or give --planar if one follows the other in it"
        )

    def _advice(self, tuning: Tuning) -> str:
        """What the tuning says of the recording, and all the flags that it takes."""
        rate = tuning.sample_rate or DEFAULT_RATE * tuning.step
        facts, flags = [], []
        if tuning.resamples and rate != self._recording.sample_rate:
            flags.append(f"--sample-rate {hertz(rate)}")
        if tuning.step != 1:
            facts.append(f"the recording has {tuning.step:.6g} times the signal's rate")
            flags.append(f"--signal-rate {hertz(rate / tuning.step)}")
        if tuning.offset:
            facts.append("the signal is off its centre" if facts else "the signal is off centre")
            flags.append(f"--offset {hertz(tuning.offset * rate)}")
        if tuning.swap_iq:
            facts.append("the spectrum is mirrored, as when I and Q were swapped")
            flags.append("--swap-iq")
        if not flags:
            return "the recording decodes as it is; drop --signal-rate, --offset and --swap-iq"
        advice = f"{', and '.join(facts)}; use {' '.join(flags)}"
        if self._tuning.resamples or self._tuning.swap_iq:
            advice += " in place of the present flags"
        if tuning.resamples and not tuning.sample_rate:
            advice += " (or the true rates, in the same proportion)"
        return advice

    def _drops(self) -> str | None:
        places, samples = self._ledger.drops["places"], self._ledger.drops["samples"]
        if not places or 4 * places < self._ledger.bad_payloads:
            return None
        where = self._place(self._ledger.first_drop * self._tuning.step)
        return (
            f"the recorder dropped at least {round(samples * self._tuning.step):,} samples, "
            + ("soon" if places == 1 else f"in {places:,} places")
            + f" after {where}; record at a lower rate or to a faster disk, or send with --repeat"
        )

    def _faint(self, trials: list[Trial]) -> str | None:
        failed = self._ledger.failed
        if not all(is_flat(power_spectrum(trial.samples)) for trial in trials):
            return None
        if not failed:
            return (
                "no burst was found, and the spectrum is as flat as noise; "
                "check the frequency, the gain, and that the rate is not below the transmitter's"
            )
        snr_db = np.median([burst.snr_db for burst in failed])
        return f"what was found is too faint for a header, at {snr_db:.0f} dB; raise the gain"

    def _place(self, sample: float) -> str:
        rate = self._tuning.sample_rate
        return f"sample {round(sample):,}" + (f" ({sample / rate:.4g} s)" if rate else "")


def _span(burst: Burst) -> range:
    """The samples of the signal that a burst is known to take."""
    length = samples_in(burst) if burst.header_ok else _PREAMBLE_AND_HEADER
    return range(burst.offset, burst.offset + length)
