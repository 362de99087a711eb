"""Causes on the air and in the radio, for bursts whose header was read and payload was not."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...dsp.burst import Burst
from ...dsp.burst.waveform import FFT_SIZE, IS_DATA, PREFIX, SUBCARRIER_POWER, SUBCARRIERS
from .ledger import antenna_snr, samples_in
from .readings import Trial
from .replay import REPLAYS, replayed_loss, whitened

_STURDIER = (
    (64, "cc-3/4"),
    (16, "cc-3/4"),
    (16, "cc-1/2"),
    (4, "cc-3/4"),
    (4, "cc-1/2"),
    (4, "ldpc-1/2"),
)


def clipping(trial: Trial) -> str | None:
    """If the failed bursts hit the converter's ends often enough to account for their noise."""
    failed = [burst for burst in trial.bursts if not burst.crc_ok]
    if not failed:
        return None
    step = trial.tuning.step
    spans = [(int(b.offset * step), int((b.offset + samples_in(b)) * step)) for b in failed]
    values = np.hstack([trial.samples[:, start:stop] for start, stop in spans]).view(np.float32)
    snr = np.median([antenna_snr(burst) for burst in failed], axis=0)
    for antenna, row in enumerate(values):
        share = np.mean((row == row.min()) | (row == row.max()))
        # Any row has one least value and one greatest.
        if not max(1e-3, 4 / len(row)) < share < 1:
            continue
        # What clipping so large a share takes from a Gaussian, relative to its power.
        level = -NormalDist().inv_cdf(share / 2)
        distortion = (1 + level**2) * share - 2 * level * NormalDist().pdf(level)
        if distortion * snr[antenna] > 0.25:
            return (
                f"antenna {antenna} is clipped: {share:.1%} of its values in the failed bursts "
                "are at full scale; lower the receiver's gain"
            )
    return None


def distortion_db(trial: Trial) -> float:
    """The noise under the failed bursts, over that in the silence that ends each of them."""
    floors = [quiet.var(axis=1) for quiet in _silences(trial)]
    live = trial.samples.any(axis=1)
    ratios = [1 / max(floor[live].min(), 1e-3) for floor in floors]
    return float(10 * np.log10(np.median(ratios) + 1e-9)) if ratios else 0.0


def _silences(trial: Trial) -> list[NDArray[np.complex128]]:
    """What is heard at the end of each failed burst, without DC, in units of that burst's noise."""
    signal, found = trial.signal(), []
    for burst in (burst for burst in trial.bursts if not burst.crc_ok):
        end = burst.offset + samples_in(burst)
        if (quiet := signal[:, end - 48 : end - 16].astype(complex)).size:
            deviation = np.sqrt(SUBCARRIER_POWER * burst.noise_var[:, None] + 1e-99)
            found.append((quiet - quiet.mean(axis=1, keepdims=True)) / deviation)
    return found


def noise_mixing(trial: Trial) -> NDArray[np.complex128] | None:
    """A root of the noise's correlation between the antennas, if they share an interferer.

    The receiver nulls such noise, so independent noise of the same power would do far more harm.
    """
    # A steady tone is in the silence too, but the receiver takes it out before it measures noise.
    silences = [q for q in _silences(trial) if q.size > 1 and 0.25 < q.var(axis=1).mean() < 4]
    if not silences:
        return None
    quiet = np.hstack(silences)
    quiet /= np.linalg.norm(quiet, axis=1, keepdims=True) + 1e-99
    directions, strengths, _ = np.linalg.svd(quiet, full_matrices=False)
    shared = len(strengths) == len(quiet) and strengths[0] > 4 * strengths[-1]
    return directions * strengths if shared else None


def weak_link(
    failed: Sequence[Burst],
    loss: float,
    method: str,
    distorted: bool,
    mixing: NDArray[np.complex128] | None,
) -> str | None:
    """If new bursts, sent through the channels and noise of those that failed, fail as well.

    `loss` is the share of the recording's bursts that failed.
    """
    last, replayed = failed[-1], partial(replayed_loss, mixing=mixing)
    failed = [burst for burst in failed if (burst.order, burst.code) == (last.order, last.code)]
    noise = np.array([burst.noise_var.sum() for burst in failed])
    calm = [burst for burst, own in zip(failed, noise, strict=True) if own <= 8 * noise.min()]
    needed = max(loss / 3, 1 / REPLAYS)
    if (expected := replayed(calm, method)) < needed:
        loudest = failed[noise.argmax()]
        drowned = loudest.snr_db < min(burst.snr_db for burst in calm) - 6
        if drowned and replayed_loss([loudest], method) >= needed:
            return (
                "interference comes and goes: under some failed bursts the noise is "
                f"{10 * np.log10(noise.max() / noise.min()):.0f} dB up; "
                "change the frequency, or send with --repeat"
            )
        return None

    snr = np.median([antenna_snr(burst) for burst in calm], axis=0)
    snr_db = np.median([burst.snr_db for burst in calm])
    if np.sum(snr > 1) < 2 and snr.max() > 10:
        return f"only antenna {snr.argmax()} hears the signal; check the other cables and gains"
    heard = np.median([np.mean(abs(whitened(burst)) ** 2, axis=(0, 1)) for burst in calm], axis=0)
    if heard.max() > 100 * heard.min():
        return (
            f"transmit antenna {heard.argmin()} arrives over 20 dB weaker than the other; "
            "check its cable and gain"
        )
    for other in ("clll-svd", "successive"):
        if method in ("zf", "mmse") and replayed(calm, other) < expected / 4:
            return f"the channel is too hard for {method} at {snr_db:.1f} dB; use --method {other}"

    name = f"{last.order}-QAM " + ("without a code" if last.code == "none" else f"with {last.code}")
    if (spread := _spread_db(calm)) > 20:
        cause = (
            "the antennas hear nearly the same signal: what tells the two streams apart is "
            f"{spread:.0f} dB weaker than the rest, at an SNR of {snr_db:.1f} dB; move them apart"
        )
    elif distorted:
        cause = (
            f"distortion that comes with the signal holds the SNR at {snr_db:.1f} dB, too low for "
            f"{name}; check both radios' gains, oscillators and I/Q balance, and for fast motion"
        )
    else:
        cause = (
            f"the SNR is too low for {name}: {snr_db:.1f} dB in the failed bursts, "
            "interference included; raise the transmitter's gain"
        )
    for order, code in _STURDIER:
        sturdier = order <= (last.order or 0) and (order, code) != (last.order, last.code)
        if sturdier and replayed(calm, method, (order, code)) == 0:
            return f"{cause}, or send with --order {order} --code {code}"
    return cause


def moving_channel(trial: Trial) -> str | None:
    """If the channel changes by much more than the noise, within a failed burst or to the next."""
    retrained = [burst for burst in trial.bursts if burst.retrain and not burst.crc_ok]
    if retrained:
        change_db = np.median([burst.channel_change_db or 0.0 for burst in retrained])
        if change_db < -15 or change_db + np.median([burst.snr_db for burst in retrained]) < 6:
            return None
        return (
            f"the channel moves: it changes by {10 ** (change_db / 20):.0%} within a failed burst; "
            f"{_against_motion(retrained[0])}"
        )
    changes = []
    for first, second in pairwise(trial.bursts):
        if not first.crc_ok and second.offset - first.offset < 2 * samples_in(first):
            # Each antenna's own phase is tracked, and its timing does no harm.
            noise_var = np.maximum(first.noise_var, second.noise_var)
            a, b = whitened(first, noise_var), whitened(second, noise_var)
            turn = np.exp(-1j * np.angle(np.sum(b * a.conj(), axis=2, keepdims=True)))
            changes.append((np.mean(abs(b * turn - a) ** 2), np.mean(abs(a) ** 2)))
    change, power = np.median(changes, axis=0) if changes else (0, 1)
    if change > 2 and 1e-3 < change / power < 0.3:  # more may be another channel altogether
        return (
            f"the channel moves: it changes by {np.sqrt(change / power):.0%} from a failed burst "
            "to the next; send with --retrain 8"
        )
    signal, failed = trial.signal(), [burst for burst in trial.bursts if not burst.crc_ok]
    if failed and np.median([_pilot_drift(signal, burst) for burst in failed]) > 2:
        return (
            "the channel moves: the pilots fade within the failed bursts; "
            f"{_against_motion(failed[0])}"
        )
    return None


def _pilot_drift(signal: NDArray[np.complex64], burst: Burst) -> float:
    """The change of the pilots' power over six symbols, against that over one; 1 for noise."""
    symbol = PREFIX + FFT_SIZE
    start, stop = burst.offset + 10 * symbol, burst.offset + samples_in(burst) - symbol
    count = (min(stop, signal.shape[1]) - start) // symbol
    if count < 12:
        return 1.0
    times = start + symbol * np.arange(count)[:, None] + PREFIX // 2 + np.arange(FFT_SIZE)
    turned = signal[:, times] * np.exp(-2j * np.pi * burst.carrier_offset * times)
    power = abs(np.fft.fft(turned)[..., SUBCARRIERS[~IS_DATA]]) ** 2
    power = power[:, 2:] + power[:, :-2]  # the two transmitters' pilots add and subtract in turn
    near, far = (np.median(abs(power[:, lag:] - power[:, :-lag]), axis=1) for lag in (1, 6))
    return float(np.median(far / (near + 1e-4 * power.mean() + 1e-99)))


def _against_motion(burst: Burst) -> str:
    """The settings that this burst has not yet taken as far as they go."""
    ways = {
        "a lower --order": burst.order != 4,
        "a --code": burst.code == "none",
        f"a --retrain under {burst.retrain}": (burst.retrain or 0) > 4,
        "--retrain 4": not burst.retrain,
    }
    left = " or ".join(way for way, possible in ways.items() if possible)
    return f"send with {left}" if left else "transmit at a higher sample rate"


def _spread_db(bursts: Sequence[Burst]) -> float:
    """The channel's larger singular value over its smaller, on a typical subcarrier."""
    strong, weak = np.linalg.svd(np.vstack([whitened(b) for b in bursts]), compute_uv=False).T
    return float(20 * np.log10(np.median((strong + 1e-9) / (weak + 1e-9))))
