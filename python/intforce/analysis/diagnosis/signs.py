"""The sign that a fault leaves in one burst. A sign counts only where its rivals' are absent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...dsp.burst import Burst
from ...dsp.burst.waveform import PREFIX
from ..impairments import Impairments
from ..measurements import FIRST_PILOTS, Measurement, power
from ..timing import Lag, lags, stop

Harms = Callable[[Burst, float], bool]
"""Whether an error that is so many times the noise could lose a burst."""


class Sign(NamedTuple):
    fault: str
    size: float = 0.0  # in the fault's own unit, which its words give
    where: str = ""  # the end of the link, or the antennas
    strength: float = 0.0  # the power of the error that it makes, over that of the noise


def sign_in(fit: Impairments, usual: float, found: Sequence[Burst], harms: Harms) -> Sign | None:
    """`usual` is the error of the better symbols in all the bursts that were `found` near by."""
    seen, burst = fit.seen, fit.seen.burst
    if sign := late(lags(seen)) or _overlap(burst, found) or _silence(seen, found):
        return sign
    error = max(fit.roughness.mean(), fit.untracked)
    if error < 4 and harms(burst, 0):
        return Sign("noise")
    signs = _distortion(fit), _drift(fit, usual), _spike(fit, usual)
    if not (harmful := [sign for sign in signs if sign and harms(burst, 3 * sign.strength)]):
        return Sign("noise") if error < 3 else None
    # Distortion has peaks and patterns of its own, which the other signs must stand well above.
    weights = np.array([sign.strength * (6 if sign is signs[0] else 1) for sign in harmful])
    return harmful[weights.argmax()] if weights.max() > 0.6 * weights.sum() else None


def late(by_end: dict[str, Lag]) -> Sign | None:
    for end, lag in by_end.items():
        fault = f"late {end}" if len(by_end) == 1 else "late"
        return Sign(fault, lag.samples, f"{lag.early} ahead of antenna {lag.late}")
    return None


def are_rivals(a: Burst, b: Burst) -> bool:
    return abs(a.carrier_offset - b.carrier_offset) > 5e-4 and a.sequence != b.sequence


def _overlap(burst: Burst, found: Sequence[Burst]) -> Sign | None:
    during = (
        b for b in found if -(burst.samples or 0) < burst.offset - b.offset < (b.samples or 0)
    )
    return Sign("interference") if any(are_rivals(burst, other) for other in during) else None


def _silence(seen: Measurement, found: Sequence[Burst]) -> Sign | None:
    """After a pause the same burst goes on. If samples were lost, the next one follows."""
    if (quiet := stop(seen)) is None:
        return None
    if quiet[1] is None or any(abs(seen.burst.offset + quiet[1] - b.offset) < 48 for b in found):
        return Sign("short", seen.length - quiet[0])
    return Sign("pause", quiet[1] - quiet[0])


def _distortion(fit: Impairments) -> Sign | None:
    """One model explains much of the opening's error, and no model of another kind does."""
    ranked = sorted(fit.opening.explained.items(), key=lambda item: -item[1])
    ((fault, end), best), ((rival, _), second) = ranked[:2]
    # The payload has higher peaks than the opening, and the training hides a part of any error.
    strength = best * (4 if fault in ("compression", "phase noise") else 1.5)
    is_tied, delay = second > 0.8 * best, abs(fit.opening.echo_delay)
    if best < 0.35 * (fit.opening.error.mean() - 0.9) or strength < 0.8:
        return None
    is_pulse = fit.opening.error.max() > 0.85 * fit.opening.error.sum()
    if is_pulse or (is_tied and rival != fault) or (fault == "echo" and delay <= PREFIX):
        return None
    return Sign(fault, delay, "" if is_tied else end, strength)


def _drift(fit: Impairments, usual: float) -> Sign | None:
    """The pilots leave the trained channel: in one special way, or smoothly in every way."""
    left = {name: drift.typical_error for name, drift in fit.drifts.items()}
    still, least = left.pop("still"), max(min(left.values()), 0.8)
    if still < 1.6 * least or least > 2 * usual + 0.1 * still:
        return None
    strength = min(np.sort(fit.seen.pilot_error.mean(axis=1))[-2], 3 * fit.untracked)
    shares = {name: (still - error) / (still - least) for name, error in left.items()}
    special = [name for name, share in shares.items() if share > 0.9 and name != "moving"]
    if special == ["gain"]:
        swing_db, is_common = fit.gain_swing()
        return Sign("gain", swing_db, "" if is_common else "rx", strength)
    if special and "gain" not in special:
        end = special[0][:2] if len(special) == 1 else ""
        return Sign("oscillators", fit.drifts[special[0]].frequency_spread, end, strength)
    is_smooth = (
        fit.drifts["moving"].error.max() < 0.15 * fit.drifts["still"].error.max() + 4 * least
    )
    if shares.pop("moving") > 0.9 and max(shares.values()) < 0.85 and is_smooth:
        return Sign("moving", np.sqrt(strength / fit.seen.level), "", strength)
    return None


def _spike(fit: Impairments, usual: float) -> Sign | None:
    """Some symbols have far more error than is usual. Interference also adds its power to them."""
    errors, levels, streams = fit.roughness, fit.seen.symbol_levels, power(fit.seen.H, (0, 1))
    hit = errors > max(8 * usual, errors.max() / 4)
    near = ndimage.binary_dilation(hit)[FIRST_PILOTS:]
    is_step = fit.drifts["gain"].error[near].sum() < 0.5 * fit.drifts["still"].error[near].sum()
    if not hit.any() or is_step or streams.min() < 0.01 * streams.max():
        return None  # a stream that is absent from the training may itself be the interferer
    level = np.median(levels[~hit]) if np.sum(~hit) > 2 else fit.seen.level
    if (error := errors[hit].mean()) < 0.15 * level:  # too weak to add power that would show
        is_plain = errors.max() > max(25 * usual, 0.01 * level)
        return Sign("interference", strength=error) if is_plain else None
    return Sign(
        "interference" if levels[hit].mean() > level + 0.3 * error else "slip", 0, "", error
    )
