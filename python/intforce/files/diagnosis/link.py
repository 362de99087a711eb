"""Causes on the air and in the radio, for bursts whose header was read and payload was not."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from ...dsp.burst import Burst
from ...dsp.burst.waveform import SUBCARRIER_POWER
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
        if not 1e-3 < share < 1 or row.min() == row.max():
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
    signal = np.hstack(list(trial.tuning.apply([trial.samples], len(trial.samples))))
    ratios = []
    for burst in (burst for burst in trial.bursts if not burst.crc_ok):
        end = burst.offset + samples_in(burst)
        if (silence := signal[:, end - 48 : end - 16].astype(complex)).size:
            floor = silence.var(axis=1) / SUBCARRIER_POWER
            ratios.append(
                np.max(burst.noise_var / np.maximum(floor, 1e-3 * burst.noise_var + 1e-99))
            )
    return float(10 * np.log10(np.median(ratios) + 1e-9)) if ratios else 0.0


def weak_link(failed: Sequence[Burst], loss: float, method: str, distorted: bool) -> str | None:
    """If new bursts, sent through the channels and noise of those that failed, fail as well.

    `loss` is the share of the recording's bursts that failed.
    """
    last = failed[-1]
    failed = [burst for burst in failed if (burst.order, burst.code) == (last.order, last.code)]
    noise = np.array([burst.noise_var.sum() for burst in failed])
    calm = [burst for burst, own in zip(failed, noise, strict=True) if own <= 8 * noise.min()]
    needed = max(loss / 3, 1 / REPLAYS)
    if (expected := replayed_loss(calm, method)) < needed:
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
    if np.sum(snr > 1) < 2 and snr.max() > 30:
        return f"only antenna {snr.argmax()} hears the signal; check the other cables and gains"
    for other in ("clll-svd", "successive"):
        if method in ("zf", "mmse") and replayed_loss(calm, other) < expected / 4:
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
            f"{name}; check both radios' gains, oscillators and I/Q balance"
        )
    else:
        cause = (
            f"the SNR is too low for {name}: {snr_db:.1f} dB in the failed bursts, "
            "interference included; raise the transmitter's gain"
        )
    for order, code in _STURDIER:
        sturdier = order <= (last.order or 0) and (order, code) != (last.order, last.code)
        if sturdier and replayed_loss(calm, method, (order, code)) == 0:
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
            f"send with a lower --order, or a --retrain under {retrained[0].retrain}"
        )
    changes = []
    for first, second in pairwise(trial.bursts):
        if not first.crc_ok and second.offset - first.offset < 2 * samples_in(first):
            # Each antenna's own phase is tracked, and its timing does no harm.
            noise_var = np.maximum(first.noise_var, second.noise_var)
            a, b = whitened(first, noise_var), whitened(second, noise_var)
            turn = np.exp(-1j * np.angle(np.sum(b * a.conj(), axis=2, keepdims=True)))
            changes.append((np.mean(abs(b * turn - a) ** 2), np.mean(abs(a) ** 2)))
    if not changes:
        return None
    change, power = np.median(changes, axis=0)
    if not (change > 2 and 1e-3 < change / power < 0.3):  # more is another channel altogether
        return None
    return (
        f"the channel moves: it changes by {np.sqrt(change / power):.0%} from a failed burst to "
        "the next; send with --retrain 8"
    )


def _spread_db(bursts: Sequence[Burst]) -> float:
    """The channel's larger singular value over its smaller, on a typical subcarrier."""
    strong, weak = np.linalg.svd(np.vstack([whitened(b) for b in bursts]), compute_uv=False).T
    return float(20 * np.log10(np.median((strong + 1e-9) / (weak + 1e-9))))
