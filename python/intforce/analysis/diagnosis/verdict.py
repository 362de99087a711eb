"""From the signs in single bursts to one cause: that of the sign which most of them agree on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...dsp.burst import Burst
from ...dsp.burst.waveform import SUBCARRIER_POWER
from .. import timing
from ..impairments import Impairments
from ..measurements import SYMBOL, Measurement, Silence, without_tones
from . import link
from .arrivals import Arrivals, span
from .readings import Trial
from .signs import Sign, are_rivals, late, sign_in
from .words import ENDS, WORDS

_REACH = 8192  # samples either side of a burst that are measured with it
_MEASURED = 10  # failed bursts


class Verdict:
    """On the excerpt of a `trial`. `measured` collects what was seen, for the user."""

    def __init__(self, trial: Trial, arrivals: Arrivals, measured: list[str]) -> None:
        self._trial, self._arrivals, self._measured = trial, arrivals, measured
        self._signal, self._found = without_tones(trial.signal()), trial.bursts
        whole = (b for b in trial.bursts if span(b).stop - SYMBOL <= self._signal.shape[1])
        failed = [burst for burst in whole if not burst.crc_ok]
        self._failed = failed[:: len(failed) // _MEASURED + 1]

    def causes(self) -> Iterator[str | None]:
        # A burst that is found twice shows a late antenna at any distance.
        if (sign := _agreed(twice := self._arrivals.late)) is not None:
            alike = sum(abs(other.size - sign.size) < 8 for other in twice)
            if 4 * alike >= max(min(self._arrivals.ledger.damaged, twice.maxlen or 0), 5):
                yield self._say(sign, twice, "bursts that were found twice")
        if self._failed:
            yield link.zeros(self._trial, self._failed)
            yield from self._of_failed(Silence.around(self._signal, self._found))
        signs = self._of_unheard()
        if (sign := _agreed(signs)) and self._confirmed(sign):
            yield self._say(sign, signs, "bursts")

    def _of_failed(self, silence: Silence) -> Iterator[str | None]:
        failed, found, method = self._failed, self._found, self._trial.method
        self._measured.append(f"the failed bursts have {link.quality(failed)}")

        if not self._arrivals.ledger.packets and link.has_loud_gaps(self._trial, failed):
            yield "the bursts are weaker than the gaps between them; the cause is unknown"
        if rounding := link.coarse(self._trial, failed):
            yield self._say(rounding, [rounding] * len(failed), "failed bursts")

        def with_error(burst: Burst, strength: float) -> Burst:
            return replace(burst, noise_var=(1 + strength) * silence.noise / SUBCARRIER_POWER)

        def harms(burst: Burst, strength: float) -> bool:
            return link.replayed_loss([with_error(burst, strength)], method, count=2) > 0

        some = failed + [burst for burst in found if burst.crc_ok][:2]
        fits = [Impairments(Measurement(self._signal, b, silence, _REACH)) for b in some]
        usual = max(np.percentile(np.concatenate([fit.roughness for fit in fits]), 15), 1)
        signs = [sign_in(fit, usual, found, harms) for fit in fits[: len(failed)]]
        if (sign := _agreed(signs)) and not self._confirmed(sign):
            return
        fault = sign.fault if sign else "slip"
        yield self._arrivals.dropped() if fault in ("short", "slip") else None
        yield link.deaf_antennas(found) if fault in ("slip", "interference", "noise") else None
        if sign:
            own = [b for b, its in zip(failed, signs, strict=True) if its and its.fault == fault]
            said = (fault == "compression" and link.clipping(self._trial, own)) or sign
            yield self._say(said, signs, "failed bursts")
        if fault == "noise":
            loss = self._arrivals.ledger.damaged / self._arrivals.headers
            yield link.weak_link(self._trial, own, loss, silence)

    def _confirmed(self, sign: Sign) -> bool:
        """Every burst has the same preamble, so antennas are apart only if aligning them helps.

        It need mend only a third of the losses, since one that slipped has lost samples for good.
        """
        if sign.fault != "late rx" or isinstance(sign.where, str):
            return True
        moved = map(self._trial.delayed, sign.where, (sign.size, -sign.size))
        aligned = max(moved, key=Trial.score)
        lost = {b.sequence for b in self._found} - {b.sequence for b in self._found if b.crc_ok}
        mended = lost & {b.sequence for b in aligned.bursts if b.crc_ok}
        return 3 * len(mended) > len(lost) or aligned.mends(self._trial)

    def _of_unheard(self) -> Sequence[Sign | None]:
        """Bursts whose header failed, or that were not found at all."""
        signal, headless = self._signal, self._trial.headless[:_MEASURED]
        starts = timing.beginnings(signal)
        leads = starts[:, None] - [burst.offset for burst in self._found]
        if not (heard := ((leads > -32) & (leads < timing.LONGEST_CUT)).any(axis=1)).all():
            cuts = [
                timing.missing_start(signal, s) for s in [*starts[~heard][:4], *starts[heard][:2]]
            ]
            if len(cuts) > max(1, 3 * cuts.count(0)):  # what cuts one burst cuts them all
                return [Sign("cut start", cut) if cut else None for cut in cuts]
        if len(self._trial.headless) <= len(self._found) + 1:
            return []
        silence = Silence.around(signal, headless)
        return [late(timing.lags(Measurement(signal, b, silence, _REACH))) for b in headless]

    def _say(self, sign: Sign, signs: Sequence[Sign | None], among: str) -> str:
        """Notes the measurement, and returns the cause."""
        rate, step = self._trial.tuning.sample_rate, self._trial.tuning.step
        values = sign._asdict() | {"end": ENDS.get(str(sign.where)), "recorded": sign.size * step}
        values |= {"since": self._arrivals.failing_since()}
        if isinstance(sign.where, tuple):
            values["antennas"] = "antenna {} ahead of antenna {}".format(*sign.where)
        if "{motion}" in WORDS[sign.fault] or "{or_format}" in WORDS[sign.fault]:
            mcs = link.mcs_to_try(self._failed, self._trial.method)
            values["motion"] = link.against_motion(self._failed, mcs)
            values["or_format"] = link.or_send_with(mcs)
        hertz = rate and f"{sign.size * rate / step:.3g} Hz"
        values["frequency"] = hertz or f"{sign.size:.2g} of the sample rate"
        has_rival = any(are_rivals(a, b) for a, b in pairwise(self._found))
        values["rival"] = ", from a second transmitter of such bursts" * has_rival
        seen, cause = WORDS[sign.fault].format(**values).split("\n")
        count = max(Counter(its.fault for its in signs if its).values())
        self._measured.append(f"in {count} of {len(signs)} {among}, {seen}")
        return cause


def _agreed(signs: Sequence[Sign | None]) -> Sign | None:
    """The median sign of a fault that a third of the bursts show, and twice as many as another."""
    counts = Counter(sign.fault for sign in signs if sign)
    (fault, most), (_, rival) = [*counts.most_common(2), ("", 0), ("", 0)][:2]
    if not most or 3 * most < len(signs) or most < 2 * rival:
        return None
    own = sorted((s for s in signs if s and s.fault == fault), key=lambda sign: sign.size)
    return own[len(own) // 2]._replace(where=Counter(s.where for s in own).most_common(1)[0][0])
