"""The checks in their order: how the recording is read, its samples, and the bursts' signs."""

from collections.abc import Iterator

from ...dsp.methods import Method
from ...dsp.signal_search import is_flat, power_spectrum
from ...files.recordings.datatypes import Samples
from ...files.recordings.tracks import Recording
from ..measurements import OPENING
from .arrivals import Arrivals, span
from .readings import Trial, better_reading
from .survey import Survey
from .verdict import Verdict
from .words import differences


def diagnose(recording: Recording, method: Method, survey: Survey, arrivals: Arrivals) -> list[str]:
    """After a pass that `survey` and `arrivals` have watched: what was measured, then the cause."""
    measured: list[str] = []
    cause = next(filter(None, _causes(recording, method, survey, arrivals, measured)))
    return [*(f"measured: {line}" for line in measured), cause]


def _causes(
    recording: Recording, method: Method, survey: Survey, arrivals: Arrivals, measured: list[str]
) -> Iterator[str | None]:
    ledger, tuning, failures = arrivals.ledger, arrivals.tuning, arrivals.failures
    if arrivals.newer > failures / 2:
        yield "the bursts are in a newer format; update gr-intforce"
    step, spans = tuning.step, [span(burst) for burst in arrivals.failed]
    if survey.samples < OPENING * step:
        yield f"the recording is cut: its {survey.samples} samples cannot hold a burst"
    if failures == 1 and not ledger.packets and spans[0].stop * step > survey.samples:
        yield "the recording is cut: it ends in the middle of a burst"

    trials = [Trial(s, tuning, method, recording.tracks).run() for s in survey.excerpts()]
    tried = trials if ledger.packets <= failures else []
    others = [(better_reading(t, t is tried[-1] and not ledger.packets), t) for t in tried]
    for other, base in others:
        if other and other.good and len(other.samples) > 1:
            yield "; ".join(differences(other, base, recording.sample_rate))
    yield survey.antenna_fault()
    for other, base in others:
        if other:
            facts = differences(other, base, recording.sample_rate)[0]
            measured.append(
                f"{len(other.bursts)} headers and {other.good} payloads decode if {facts}"
            )
            yield _single_row(other) or "no reading of the recording decodes; the cause is unknown"

    hit = [
        any(s.start * step < h.stop and h.start < s.stop * step for h in survey.holes)
        for s in spans
    ]
    if 2 * sum(hit) > len(hit) or (not hit and survey.not_finite > 160):
        yield f"{survey.not_finite:,} samples are NaN or infinite"
    if trials:
        yield from Verdict(trials[0], arrivals, measured).causes()
    yield arrivals.dropped()

    if not arrivals.headers and all(_is_noise(trial.samples) for trial in trials):
        yield (
            "no header decodes, and the spectrum is as flat as noise; "
            "check the frequency, the gain, and that the rate is not below the transmitter's"
        )
    seen = {
        "headers decode and payloads fail, which noise alone does not explain": ledger.damaged,
        "where bursts seem to start, no header decodes": arrivals.bad_headers,
        "no burst was found where the missing packets belong": ledger.packets,
        "no burst was found, at this or another rate, offset or sample type": True,
    }
    yield f"{next(filter(seen.get, seen))}; the cause is unknown"


def _single_row(trial: Trial) -> str | None:
    """Antennas that take turns in a file bring each header once more."""
    if len(trial.samples) > 1:
        return None
    label = trial.tracks[0].blob.label
    if len({burst.sequence for burst in trial.bursts}) == len(trial.bursts):
        return f"{label} holds one channel at a time; name a file for each antenna"
    return (
        f"{label} has the same headers more than once: it holds a buffer of each antenna in turn, "
        "or a single antenna's recording of a loop; record a file for each antenna"
    )


def _is_noise(samples: Samples) -> bool:  # clicks have a flat spectrum too
    return is_flat(power_spectrum(samples)) and abs(samples).max() < 20 * abs(samples).mean()
