"""Causes on the air and in the radio, for bursts whose header was read and payload was not."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, islice, pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...dsp.burst import Burst, BurstDecoder, modulate_burst
from ...dsp.burst.waveform import FFT_SIZE, PREFIX, SUBCARRIER_POWER, SUBCARRIERS
from .ledger import antenna_snr, samples_in
from .readings import Trial

_REPLAYS, _ENOUGH = 24, 6  # bursts to send, and the losses that settle it sooner
_STURDIER = ((64, "cc-3/4"), (16, "cc-3/4"), (16, "cc-1/2"), (4, "cc-3/4"), (4, "cc-1/2"))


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


def weak_link(failed: Sequence[Burst], loss: float, method: str) -> str | None:
    """If new bursts, sent through the channels and noise of those that failed, fail as well.

    `loss` is the share of the recording's bursts that failed.
    """
    last = failed[-1]
    failed = [burst for burst in failed if (burst.order, burst.code) == (last.order, last.code)]
    expected = _replayed_loss(failed, method)
    if expected < max(loss / 3, 1 / _REPLAYS):
        return None
    snr = np.median([antenna_snr(burst) for burst in failed], axis=0)
    snr_db = np.median([burst.snr_db for burst in failed])
    if np.sum(snr > 1) < 2 and snr.max() > 30:
        return f"only antenna {snr.argmax()} hears the signal; check the other cables and gains"
    for other in ("clll-svd", "successive"):
        if method in ("zf", "mmse") and _replayed_loss(failed, other) < expected / 4:
            return f"the channel is too hard for {method} at {snr_db:.1f} dB; use --method {other}"

    cause = f"the SNR is too low for {last.order}-QAM " + (
        "without a code" if last.code == "none" else f"with {last.code}"
    )
    cause += f": the failed bursts are {snr_db:.1f} dB above noise and interference"
    if (spread := _spread_db(failed)) > 20:
        cause = (
            "the antennas hear nearly the same signal: what tells the two streams apart is "
            f"{spread:.0f} dB weaker than the rest, at an SNR of {snr_db:.1f} dB"
        )
    remedy = "move the antennas apart" if spread > 20 else "raise the gain"
    for order, code in _STURDIER:
        sturdier = order <= (last.order or 0) and (order, code) != (last.order, last.code)
        if sturdier and _replayed_loss(failed, method, (order, code)) == 0:
            return f"{cause}; {remedy}, or send with --order {order} --code {code}"
    return f"{cause}; {remedy}"


def moving_channel(trial: Trial) -> str | None:
    """If, from a failed burst to the next, the channel changes by much more than the noise."""
    changes = []
    for first, second in pairwise(trial.bursts):
        if not first.crc_ok and second.offset - first.offset < 2 * samples_in(first):
            # Each antenna's own phase is tracked, and its timing does no harm.
            a, b = _whitened(first), _whitened(second, first)
            turn = np.exp(-1j * np.angle(np.sum(b * a.conj(), axis=2, keepdims=True)))
            changes.append((np.mean(abs(b * turn - a) ** 2), np.mean(abs(a) ** 2)))
    if not changes:
        return None
    change, power = np.median(changes, axis=0)
    if not (change > 2 and 1e-3 < change / power < 0.3):  # more is another channel altogether
        return None
    return (
        f"the channel moves: it changes by {np.sqrt(change / power):.0%} from a failed burst to "
        "the next; send with a smaller --packet-size"
    )


def _whitened(burst: Burst, noise_of: Burst | None = None) -> NDArray[np.complex128]:
    """The channel in units of each antenna's noise."""
    deviation = np.sqrt((noise_of or burst).noise_var)
    with np.errstate(all="ignore"):
        return np.nan_to_num(burst.H / deviation[:, None], posinf=0, neginf=0).clip(-1e6, 1e6)


def _spread_db(bursts: Sequence[Burst]) -> float:
    """The channel's larger singular value over its smaller, on a typical subcarrier."""
    strong, weak = np.linalg.svd(np.vstack([_whitened(b) for b in bursts]), compute_uv=False).T
    return float(20 * np.log10(np.median((strong + 1e-9) / (weak + 1e-9))))


def _replayed_loss(
    bursts: Sequence[Burst], method: str, instead: tuple[int, str] | None = None
) -> float:
    """The share lost of bursts like these, or in another order and code, on still channels."""
    rng = np.random.default_rng(0)
    decoder = BurstDecoder(bursts[0].H.shape[1], method)
    for count, like in enumerate(islice(cycle(bursts), _REPLAYS)):
        if (lost := count - decoder.counters["packets"]) > _ENOUGH:
            return lost / count
        assert like.length and like.order and like.code and like.group  # its header was read
        payload = rng.bytes(like.length)
        if instead:
            sent = modulate_burst(payload, 0, *instead)
        else:
            sent = modulate_burst(payload, 0, like.order, like.code, like.group)
        X = np.fft.fft(sent.reshape(len(sent), -1, PREFIX + FFT_SIZE)[..., PREFIX:])
        Y = np.zeros((decoder.n_rx, *X.shape[1:]), complex)
        Y[..., SUBCARRIERS] = np.einsum("urt,tmu->rmu", _whitened(like), X[..., SUBCARRIERS])
        y = np.fft.ifft(Y)[..., np.arange(-PREFIX, FFT_SIZE)].reshape(decoder.n_rx, -1)
        noise = rng.standard_normal((len(y), 2 * y.shape[1])).view(complex)
        decoder.feed((y + np.sqrt(SUBCARRIER_POWER / 2) * noise).astype(np.complex64))
    decoder.flush()
    return 1 - decoder.counters["packets"] / _REPLAYS
