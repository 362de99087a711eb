"""The sign that a fault leaves in one burst. A sign counts only where its rivals' are absent.

Powers are in units of the noise between the bursts. The thresholds were set on the simulated links
of tests/faults.py, and benchmarks/cause_table.py shows what a change to one does.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...dsp.burst import Burst
from ...dsp.burst.waveform import PREFIX
from ..impairments import Impairments
from ..measurements import FIRST_PILOTS, Measurement, power
from ..timing import Lag, lags, stop

_NOISE_ERROR = 3  # the most that noise alone leaves, since the training's error adds to it
_HARMFUL_NOISE_ERROR = 4  # the same, where a replay has shown that the noise can lose the burst
_HARM_MARGIN = 3  # a fault's error has higher peaks than the Gaussian noise that replays it
_DISTORTION_WEIGHT = 6  # it has peaks and patterns that mimic the other signs, but not the reverse
_MAJORITY = 0.6  # of the signs' weight; with less, a second fault is nearly as likely
_OTHER_CARRIER = 5e-4  # cycles per sample: far more than the estimates of one carrier scatter
_SAME_START = 48  # samples: twice the window of the envelope in which a start is seen

_PEAKY_GROWTH = 4  # of compression and phase noise, from the opening to the longer, peakier payload
_GROWTH = 1.5  # of other distortion, since the training hides a part of any error
_NOISE_LEFT = 0.9  # in the opening, once fitting the paths has taken its share
_LEAST_EXPLAINED = 0.35  # of the error above that; a model of the wrong kind explains less
_MEASURABLE = 0.8  # powers below this are within the error of the noise's own estimate
_TIE = 0.8  # of the best model's share: the runner-up fits as well
_PULSE = 0.85  # of the error in one symbol; distortion is spread over all of them

_DRIFT_GAIN = 1.6  # a still channel's error over a drifting one's; fitting noise gains less
_DRIFT_LEFT = 2, 0.1  # a true model leaves about the usual error, and little of the still one's
_FITS = 0.9  # of the best drift's gain: this model does as well
_FAILS = 0.85  # and this one does not; between the two, nothing is concluded
_SMOOTH_LEFT = 0.15, 4  # in movement's worst symbol: little of a step's error, and a peak of noise

_SPIKE = 8  # times the usual error; four pilots' noise does not scatter so far
_SPIKE_OF_WORST = 0.25  # a symbol with less than this of the worst one's error was only grazed
_STEP_LEFT = 0.5  # of a spike's error; if a change of gain leaves less, the spike is that change
_ABSENT_STREAM = 0.01  # of the other's power; it may be late, and then interfere with itself
_SHOWS_IN_LEVEL = 0.15  # of the signal's power, which varies by that much from symbol to symbol
_PLAIN_SPIKE = 25, 0.01  # of the usual error and of the signal: more than distortion's peaks
_ADDED_POWER = 0.3  # of the error; interference adds all of it to the level, and a slip none

Harms = Callable[[Burst, float], bool]
"""Whether an error that is so many times the noise could lose a burst."""


class Sign(NamedTuple):
    fault: str
    size: float = 0.0  # in the fault's own unit, which its words give
    where: str | tuple[int, int] = ""  # the end of the link, an antenna, or the early and late ones
    strength: float = 0.0  # the power of the error that it makes


def sign_in(fit: Impairments, usual: float, found: Sequence[Burst], harms: Harms) -> Sign | None:
    """`usual` is the error of the better symbols in all the bursts that were `found` near by."""
    seen, burst = fit.seen, fit.seen.burst
    if sign := late(lags(seen)) or _overlap(burst, found) or _silence(seen, found):
        return sign
    error = max(fit.roughness.mean(), fit.untracked)
    if error < _HARMFUL_NOISE_ERROR and harms(burst, 0):
        return Sign("noise")
    signs = _distortion(fit), _drift(fit, usual), _spike(fit, usual)
    if not (harmful := [s for s in signs if s and harms(burst, _HARM_MARGIN * s.strength)]):
        return Sign("noise") if error < _NOISE_ERROR else None
    weights = np.array([s.strength * (_DISTORTION_WEIGHT if s is signs[0] else 1) for s in harmful])
    return harmful[weights.argmax()] if weights.max() > _MAJORITY * weights.sum() else None


def late(by_end: dict[str, Lag]) -> Sign | None:
    for end, lag in by_end.items():
        fault = f"late {end}" if len(by_end) == 1 else "late"
        return Sign(fault, lag.samples, (lag.early, lag.late))
    return None


def are_rivals(a: Burst, b: Burst) -> bool:
    return abs(a.carrier_offset - b.carrier_offset) > _OTHER_CARRIER and a.sequence != b.sequence


def _overlap(burst: Burst, found: Sequence[Burst]) -> Sign | None:
    during = (
        b for b in found if -(burst.samples or 0) < burst.offset - b.offset < (b.samples or 0)
    )
    return Sign("interference") if any(are_rivals(burst, other) for other in during) else None


def _silence(seen: Measurement, found: Sequence[Burst]) -> Sign | None:
    """After a pause the same burst goes on. If samples were lost, the next one follows."""
    if (quiet := stop(seen)) is None:
        return None
    start, end = quiet
    if end is None or any(abs(seen.burst.offset + end - b.offset) < _SAME_START for b in found):
        return Sign("short", seen.length - start)
    return Sign("pause", end - start)


def _distortion(fit: Impairments) -> Sign | None:
    """One model explains much of the opening's error, and no model of another kind does."""
    ranked = sorted(fit.opening.explained.items(), key=lambda item: -item[1])
    ((fault, end), best), ((rival, _), second) = ranked[:2]
    strength = best * (_PEAKY_GROWTH if fault in ("compression", "phase noise") else _GROWTH)
    is_tied, delay, error = second > _TIE * best, abs(fit.opening.echo_delay), fit.opening.error
    if best < _LEAST_EXPLAINED * (error.mean() - _NOISE_LEFT) or strength < _MEASURABLE:
        return None
    is_pulse = error.max() > _PULSE * error.sum()
    if is_pulse or (is_tied and rival != fault) or (fault == "echo" and delay <= PREFIX):
        return None
    return Sign(fault, delay, "" if is_tied else end, strength)


def _drift(fit: Impairments, usual: float) -> Sign | None:
    """The pilots leave the trained channel: in one special way, or smoothly in every way."""
    left = {name: drift.typical_error for name, drift in fit.drifts.items()}
    still, least = left.pop("still"), max(min(left.values()), _MEASURABLE)
    if still < _DRIFT_GAIN * least or least > np.dot(_DRIFT_LEFT, (usual, still)):
        return None
    second_worst = np.sort(fit.seen.pilot_error.mean(axis=1))[-2]
    strength = min(second_worst, _HARM_MARGIN * fit.untracked)
    shares = {name: (still - error) / (still - least) for name, error in left.items()}
    special = [name for name, share in shares.items() if share > _FITS and name != "moving"]
    if special == ["gain"]:
        swing_db, is_common = fit.gain_swing()
        return Sign("gain", swing_db, "" if is_common else "rx", strength)
    if special and "gain" not in special:
        end = special[0][:2] if len(special) == 1 else ""
        return Sign("oscillators", fit.drifts[special[0]].frequency_spread, end, strength)
    worst = {name: drift.error.max() for name, drift in fit.drifts.items()}
    is_smooth = worst["moving"] < np.dot(_SMOOTH_LEFT, (worst["still"], least))
    if shares.pop("moving") > _FITS and max(shares.values()) < _FAILS and is_smooth:
        return Sign("moving", np.sqrt(strength / fit.seen.level), "", strength)
    return None


def _spike(fit: Impairments, usual: float) -> Sign | None:
    """Some symbols have far more error than is usual. Interference also adds its power to them."""
    errors, levels, streams = fit.roughness, fit.seen.symbol_levels, power(fit.seen.H, (0, 1))
    hit = errors > max(_SPIKE * usual, _SPIKE_OF_WORST * errors.max())
    near = ndimage.binary_dilation(hit)[FIRST_PILOTS:]
    stepped, still = (fit.drifts[name].error[near].sum() for name in ("gain", "still"))
    is_absent = streams.min() < _ABSENT_STREAM * streams.max()
    if not hit.any() or stepped < _STEP_LEFT * still or is_absent:
        return None
    level = np.median(levels[~hit]) if np.sum(~hit) > 2 else fit.seen.level
    if (error := errors[hit].mean()) < _SHOWS_IN_LEVEL * level:
        is_plain = errors.max() > np.multiply(_PLAIN_SPIKE, (usual, level)).max()
        return Sign("interference", strength=error) if is_plain else None
    adds_power = levels[hit].mean() > level + _ADDED_POWER * error
    return Sign("interference" if adds_power else "slip", strength=error)
