"""The checks in their order: the recording, how it is read, and then the signs in the bursts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...dsp.signal_search import is_flat, power_spectrum
from ...files.recordings.datatypes import Samples
from ...files.recordings.tracks import Recording
from ..measurements import OPENING
from .ledger import Ledger, span
from .readings import Trial, other_reading
from .survey import Survey
from .verdict import Verdict


def diagnose(recording: Recording, method: str, survey: Survey, ledger: Ledger) -> list[str]:
    """After a pass that `survey` and `ledger` have watched: what was measured, then the cause."""
    measured: list[str] = []
    cause = next(filter(None, _causes(recording, method, survey, ledger, measured)))
    return [*(f"measured: {line}" for line in measured), cause]


def _causes(
    recording: Recording, method: str, survey: Survey, ledger: Ledger, measured: list[str]
) -> Iterator[str | None]:
    if ledger.newer > ledger.failures / 2:
        yield "the bursts are in a newer format; update gr-intforce"
    step, spans = ledger.tuning.step, [span(burst) for burst in ledger.failed]
    if survey.samples < OPENING * step:
        yield f"the recording is cut: its {survey.samples} samples cannot hold a burst"
    if ledger.failures == 1 and not ledger.good and spans[0].stop * step > survey.samples:
        yield "the recording is cut: it ends in the middle of a burst"
    yield survey.antenna_fault()
    hit = [
        any(s.start * step < h.stop and h.start < s.stop * step for h in survey.holes)
        for s in spans
    ]
    if 2 * sum(hit) > len(hit) or (not hit and survey.not_finite > 160):
        yield f"{survey.not_finite:,} samples are NaN or infinite"

    trials = [Trial(samples, ledger.tuning, method).run() for samples in survey.excerpts()]
    if ledger.good <= ledger.failures:
        yield from (other_reading(trial, recording) for trial in trials)
    if trials:
        yield from Verdict(trials[0], ledger, measured).causes()
    yield ledger.dropped()

    if not ledger.headers and all(_is_noise(trial.samples) for trial in trials):
        if ledger.failed:
            snr_db = np.median([burst.snr_db for burst in ledger.failed])
            yield f"what was found is too faint for a header, at {snr_db:.0f} dB; raise the gain"
        yield (
            "no burst was found, and the spectrum is as flat as noise; "
            "check the frequency, the gain, and that the rate is not below the transmitter's"
        )
    seen = {
        "headers decode and payloads fail, which noise alone does not explain": ledger.bad_payloads,
        "where bursts seem to start, no header decodes": ledger.bad_headers,
        "no burst was found where the missing packets belong": ledger.good,
        "no burst was found, at this or another rate and offset": True,
    }
    yield f"{next(filter(seen.get, seen))}; the cause is unknown"


def _is_noise(samples: Samples) -> bool:  # clicks have a flat spectrum too
    return is_flat(power_spectrum(samples)) and abs(samples).max() < 20 * abs(samples).mean()
